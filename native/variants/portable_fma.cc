#include "kernel/isa/portable.h"
#include "variants/catalogue.h"

namespace frs::variants {

void listPortableFma(Sink sink) { listAll(WideFmaMethods<portable::Fma>{}, "portable-fma", sink); }

}  // namespace frs::variants
