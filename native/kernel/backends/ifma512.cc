#include "kernel/isa/ifma512.h"

#include "kernel/backends/methods.h"

namespace frs {

static const Kernel kPair = kernel::IfmaPairMethods<kernel::ifma512::ShortLanes>::kernel();
const Kernel kIfma512Kernel = kernel::IfmaMethods<kernel::ifma512::Lanes>::kernel(&kPair);

}  // namespace frs
