#include "kernel/isa/avx2.h"

#include "kernel/backends/methods.h"

namespace frs {

static const Kernel kPair = kernel::FmaPairMethods<kernel::avx2::Lanes>::kernel();
const Kernel kAvx2Kernel = kernel::NarrowFmaMethods<kernel::avx2::Lanes>::kernel(&kPair);

}  // namespace frs
