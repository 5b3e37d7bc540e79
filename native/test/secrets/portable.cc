// The shipped IFMA methods on the portable lane model, which valgrind can run.
#include "kernel/isa/portable.h"

#include "kernel/backends/methods.h"

namespace frs::test {

static const Kernel kPair = kernel::IfmaPairMethods<kernel::portable::ShortIfma>::kernel();
extern const Kernel kPortableKernel = kernel::IfmaMethods<kernel::portable::Ifma>::kernel(&kPair);
// As avxifma has them. Its pair kernel is that of avx2.
extern const Kernel kNarrowKernel =
    kernel::NarrowIfmaMethods<kernel::IfmaLanes<kernel::portable::Isa<4>, 10, false>>::kernel();

}  // namespace frs::test
