// The shipped IFMA methods on the portable lane model, which valgrind can run.
#include "kernel/isa/portable.h"

#include "kernel/backends/methods.h"

namespace frs::test {

extern const Kernel kPortableKernel = kernel::IfmaMethods<kernel::portable::Ifma>::kKernel;

}  // namespace frs::test
