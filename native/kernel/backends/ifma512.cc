#include "kernel/isa/ifma512.h"

#include "kernel/backends/methods.h"

namespace frs {

const Kernel kIfma512Kernel = kernel::ifmaKernel<kernel::ifma512::Lanes>();

}  // namespace frs
