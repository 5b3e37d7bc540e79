// Montgomery reduction with a truncated multiplication (Algorithm 6).
//
// A reduction turns a 2N-limb T, which it may overwrite, into a normal (T + q·N) / R. For |T| < N·R that lies in
// [0, 2N) with unsigned limbs and in (-1.51N, 1.51N) with signed ones, where q is signed too.
#pragma once

#include "kernel/modulus.h"

namespace frs::kernel {

// Theorem 2. Given that S + x·y is a multiple of R, and `top` is limb N - 1 of S, returns what columns 0 to N - 1
// carry into column N.
//
// UP is `top`, column N - 1 and the high halves of column N - 2. All that it leaves out adds less than 2^12 to it and
// makes it a multiple of the limb base, so rounding UP gives the carry exactly. The paper's (UP >> 52) + c_add is one
// too large where nothing is left out but c_add is set.
template <class L, int K>
FRS_INLINE Column<L> guardColumns(const Limb<L>* x, const Limb<L>* y, Limb<L> top, int n) {
  // Two sums of each kind halve the dependency chains.
  constexpr int kChains = 2;
  Column<L> above = L::open(Limb<L>{});
  FRS_LOOP
  for (int base = 0; base < n; base += K) {
    Column<L> halves[kChains], up[kChains], next[kChains];
    FRS_UNROLL
    for (int c = 0; c < kChains; c++) halves[c] = up[c] = next[c] = L::open(Limb<L>{});
    FRS_UNROLL
    for (int k = 0; k < K; k++) {
      const int i = base + k;
      L::multiplyAdd(up[k % kChains], next[k % kChains], x[i], y[n - 1 - i]);
      if (k > 0 || base > 0) L::addHighHalf(halves[k % kChains], x[i - 1], y[n - 1 - i]);
    }
    L::merge(up[0], up[1]);
    L::merge(up[0], L::open(top + L::highHalves(halves[0]) + L::highHalves(halves[1])));
    L::merge(above, L::open(L::valueOf(next[0]) + L::valueOf(next[1])));
    top = L::defer(up[0], above);
    L::tidy(above);
  }
  L::carryRounded(L::open(top), above);
  return above;
}

// out = addend + (S + x·y) / R, with S and `top` as above: the paper's truncated B_fma.
template <class L, int N, Carries C>
FRS_INLINE void multiplyTruncated(Limb<L>* out, const Limb<L>* x, const Limb<L>* y, Limb<L> top,
                                  const Limb<L>* addend) {
  multiplyHigh<L, N, C>(out, x, y, addend, callTiled<L, N, guardColumns<L, kTile<L, N>>>(x, y, top, N));
}

struct Truncated {
  static constexpr bool kWholeInverse = true;

  template <class L, int N, class Side>
  FRS_INLINE static void reduce(Limb<L>* out, Limb<L>* t, const Moduli<L, N>& moduli, const Side* side) {
    Limb<L> q[N];
    multiplyLow<L, N, Carries::kPropagated>(q, t, moduli.negatedInverse, nullptr, side);
    multiplyTruncated<L, N, Carries::kPropagated>(out, q, moduli.n, t[N - 1], t + N);
  }
};

}  // namespace frs::kernel
