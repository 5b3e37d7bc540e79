#include "kernel/isa/avx512.h"

#include "kernel/backends/methods.h"

namespace frs {

const Kernel kAvx512Kernel = kernel::wideFmaKernel<kernel::avx512::Lanes>();

}  // namespace frs
