#include "kernel/isa/avx2.h"

#include "kernel/backends/methods.h"

namespace frs {

const Kernel kAvx2PairKernel = kernel::FmaPairMethods<kernel::avx2::Lanes>::kernel();
const Kernel kAvx2Kernel = kernel::NarrowFmaMethods<kernel::avx2::Lanes>::kernel(&kAvx2PairKernel);

}  // namespace frs
