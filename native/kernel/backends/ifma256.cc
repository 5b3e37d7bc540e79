#include "kernel/isa/ifma256.h"

#include "kernel/backends/methods.h"

namespace frs {

const Kernel kIfma256Kernel = kernel::IfmaMethods<kernel::ifma256::Lanes>::kernel();

}  // namespace frs
