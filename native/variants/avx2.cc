#include "kernel/isa/avx2.h"

#include "variants/catalogue.h"

namespace frs::variants {

// The paper's methods take 49-bit limbs in whole tiles.
template <int N, int Window>
using Paper = FixedWindow<Montgomery<avx2::Lanes, N, Truncated>, Window>;

void listAvx2(Sink sink) {
  listShipped(NarrowFmaMethods<avx2::Lanes>{}, "avx2", "shipped", sink);
  listShipped(FmaPairMethods<avx2::Lanes>{}, "avx2", "pair", sink);
  listAlternatives(Methods<Paper<12, 4>, Paper<21, 4>, Paper<35, 5>, Paper<42, 5>, Paper<63, 5>, Paper<84, 5>>{},
                   "avx2", sink);
}

}  // namespace frs::variants
