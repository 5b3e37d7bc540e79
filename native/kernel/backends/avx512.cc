#include "kernel/isa/avx512.h"

#include "kernel/backends/methods.h"

namespace frs {

static const Kernel kPair = kernel::FmaPairMethods<kernel::avx512::Lanes>::kernel();
const Kernel kAvx512Kernel = kernel::WideFmaMethods<kernel::avx512::Lanes>::kernel(&kPair);

}  // namespace frs
