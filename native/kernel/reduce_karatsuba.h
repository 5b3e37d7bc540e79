// Truncated Karatsuba reduction (Section 5.1), under the contract of reduce_truncated.h.
//
// With B the weight of a half, T = T0 + B·T1 + B^2·Th, and D0, D1, D2 the Karatsuba parts of q·N:
//   U = (T0 + D0) / B is exact, so a truncated product gives it;
//   X = U + T1 - T0 + (D2 mod B) makes W = (D1 - X) / B exact, so a truncated product gives that too;
//   the result is Th + D2 + U + D2 / B - W.
#pragma once

#include "kernel/karatsuba.h"
#include "kernel/reduce_truncated.h"

namespace frs::kernel {

// q = t·N' mod R, from one whole and two low half-products.
template <class L, int N, int Levels>
FRS_INLINE void quotientKaratsuba(Limb<L>* q, const Limb<L>* t, const Limb<L>* negatedInverse) {
  constexpr int H = N / 2;
  multiplyWide<L, H, Levels - 1, Carries::kPropagated>(q, t, negatedInverse);
  multiplyLow<L, H, kLazy<L>>(q + H, t, negatedInverse + H, q + H);
  multiplyLow<L, H, Carries::kPropagated>(q + H, t + H, negatedInverse, q + H);
}

template <int Levels>
struct TruncatedKaratsuba {
  static constexpr bool kWholeInverse = true;

  template <class L, int N>
  FRS_INLINE static void reduce(Limb<L>* out, Limb<L>* t, const Moduli<L, N>& moduli, const NoSideJob* /*side*/) {
    static_assert(N % 2 == 0 && Levels > 0);
    constexpr int H = N / 2;
    Limb<L> q[N], dq[H], dn[H], u[H], w[H], d2[N];
    quotientKaratsuba<L, N, Levels>(q, t, moduli.negatedInverse);
    const Uint<L> negative = subtractHalves<L, H>(dn, moduli.n) ^ subtractHalves<L, H>(dq, q);
    multiplyTruncated<L, H, kLazy<L>>(u, q, moduli.n, t[H - 1], nullptr);
    multiplyPart<L, H, Levels - 1>(d2, q + H, moduli.n + H);
    const Limb<L> topOfX = u[H - 1] + t[N - 1] - t[H - 1] + d2[H - 1];
    multiplyTruncated<L, H, kLazy<L>>(w, dq, dn, -withSign<L>(topOfX, negative), nullptr);
    for (int i = 0; i < H; i++) d2[i] += u[i] + d2[H + i] - withSign<L>(w[i], negative);
    sum<L, N>(out, [&](int i) { return t[N + i] + d2[i]; });
  }
};

}  // namespace frs::kernel
