#include "kernel/isa/portable.h"
#include "variants/catalogue.h"

namespace frs::variants {

void listPortableIfma(Sink sink) {
  listAll(IfmaMethods<portable::Ifma>{}, "portable-ifma", sink);
  listShipped(IfmaPairMethods<portable::ShortIfma>{}, "portable-ifma", "pair", sink);
}

}  // namespace frs::variants
