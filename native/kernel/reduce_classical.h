// The classical Montgomery reduction (Algorithms 3 and 5), which computes all of q·N.
// Its contract is that of reduce_truncated.h.
#pragma once

#include "kernel/reduce_karatsuba.h"

namespace frs::kernel {

template <int Levels>
struct Classical {
  static constexpr bool kWholeInverse = true;

  template <class L, int N>
  FRS_INLINE static void reduce(Limb<L>* out, Limb<L>* t, const Moduli<L, N>& moduli, const NoSideJob* /*side*/) {
    Limb<L> q[N];
    if constexpr (Levels == 0) {
      multiplyLow<L, N, Carries::kPropagated>(q, t, moduli.negatedInverse);
      const Column<L> carry = multiplyLow<L, N, Carries::kPropagated>(t, q, moduli.n, t);
      multiplyHigh<L, N, Carries::kPropagated>(out, q, moduli.n, t + N, carry);
    } else {
      Limb<L> product[2 * N];
      quotientKaratsuba<L, N, Levels>(q, t, moduli.negatedInverse);
      multiplyPart<L, N, Levels>(product, q, moduli.n);
      sum<L, 2 * N>(t, [&](int i) { return t[i] + product[i]; });
      copyLimbs<L, N>(out, t + N);
    }
  }
};

}  // namespace frs::kernel
