#include "kernel/isa/avx512.h"

#include "kernel/backends/methods.h"

namespace frs {

const Kernel kAvx512Kernel = kernel::WideFmaMethods<kernel::avx512::Lanes>::kKernel;

}  // namespace frs
