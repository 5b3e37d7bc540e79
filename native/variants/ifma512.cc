#include "kernel/isa/ifma512.h"

#include "variants/catalogue.h"

namespace frs::variants {

void listIfma512(Sink sink) {
  listAll(IfmaMethods<ifma512::Lanes>{}, "ifma512", sink);
  listShipped(IfmaPairMethods<ifma512::ShortLanes>{}, "ifma512", "pair", sink);
}

}  // namespace frs::variants
