#include "kernel/isa/avxifma.h"

#include "kernel/backends/methods.h"

namespace frs {

// IFMA's pair kernel needs AVX-512's masks, so lone calls keep the one that such a CPU has with avx2.
const Kernel kAvxIfmaKernel = kernel::NarrowIfmaMethods<kernel::avxifma::Lanes>::kernel(&kAvx2PairKernel);

}  // namespace frs
