// The moduli of a batch, with the inverses that the reductions need.
#pragma once

#include "kernel/multiply.h"

namespace frs::kernel {

template <class L, int N>
struct Moduli {
  Limb<L> n[N];
  // N' = -1/N modulo R. Only the first limb is set unless the reduction asks for all.
  Limb<L> negatedInverse[N];
};

// Newton's step x <- x·(2 + N·x) doubles the number of right low bits of -1/N.
template <class L, int N, bool Whole>
FRS_OUTLINE void invert(Moduli<L, N>& moduli) {
  const Uint<L> n0 = L::toInteger(moduli.n[0]);
  Uint<L> first = -n0;
  for (int bits = 3; bits < L::kLimbBits; bits *= 2) first *= 2 + n0 * first;
  first &= (std::uint64_t{1} << L::kLimbBits) - 1;

  Limb<L>* x = moduli.negatedInverse;
  for (int i = 1; i < N; i++) x[i] = Limb<L>{};
  sumModulo<L, 1, Carries::kPropagated>(x, [&](int) { return L::fromInteger(first); });
  if constexpr (Whole) {
    Limb<L> two[N] = {}, factor[N], previous[N];
    two[0] = L::fromInteger(Uint<L>{} + 2);
    for (int limbs = 1; limbs < N; limbs *= 2) {
      copyLimbs<L, N>(previous, x);
      multiplyLow<L, N, Carries::kPropagated>(factor, moduli.n, previous, two);
      multiplyLow<L, N, Carries::kPropagated>(x, previous, factor);
    }
  }
}

}  // namespace frs::kernel
