#include "kernel/isa/avx512.h"

#include "variants/catalogue.h"

namespace frs::variants {

void listAvx512(Sink sink) {
  listAll(WideFmaMethods<avx512::Lanes>{}, "avx512", sink);
  listShipped(FmaPairMethods<avx512::Lanes>{}, "avx512", "pair", sink);
}

}  // namespace frs::variants
