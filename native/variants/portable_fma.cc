#include "kernel/isa/portable.h"
#include "variants/catalogue.h"

namespace frs::variants {

void listPortableFma(Sink sink) {
  listAll(WideFmaMethods<portable::Fma>{}, "portable-fma", sink);
  listShipped(FmaPairMethods<portable::Fma>{}, "portable-fma", "pair", sink);
}

}  // namespace frs::variants
