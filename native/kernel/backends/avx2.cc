#include "kernel/isa/avx2.h"

#include "kernel/backends/methods.h"

namespace frs {

const Kernel kAvx2Kernel = kernel::narrowFmaKernel<kernel::avx2::Lanes>();

}  // namespace frs
