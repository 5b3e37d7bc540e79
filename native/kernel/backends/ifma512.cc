#include "kernel/isa/ifma512.h"

#include "kernel/backends/methods.h"

namespace frs {

const Kernel kIfma512Kernel = kernel::IfmaMethods<kernel::ifma512::Lanes>::kKernel;

}  // namespace frs
