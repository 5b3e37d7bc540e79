#include "kernel/isa/avxifma.h"

#include "variants/catalogue.h"

namespace frs::variants {

void listAvxIfmaTwin(Sink sink) {
  using Lanes = avxifma::LanesOf<avxifma::Twin<struct TwinTag>>;
  listShipped(NarrowIfmaMethods<Lanes>{}, "avxifma-twin", "shipped", sink);
}

}  // namespace frs::variants
