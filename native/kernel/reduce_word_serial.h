// Word-serial Montgomery reduction: the reducing half of Algorithm 4, applied to a finished product so that squarings
// keep their saving. Its contract is that of reduce_truncated.h, except that T's low half need not be normal.
#pragma once

#include "kernel/modulus.h"

namespace frs::kernel {

// K columns in registers that slide up a number one limb at a time. Each takes at most K products on its way through.
template <class L, int K>
class Window {
 public:
  FRS_INLINE explicit Window(const Limb<L>* t) {
    FRS_UNROLL
    for (int k = 0; k < K; k++) columns_[k] = L::open(t[k]);
  }

  // Cancels the lowest column with a multiple of the first K limbs of the modulus, and returns the quotient digit.
  FRS_INLINE Limb<L> cancel(const Limb<L>* n, Limb<L> negatedInverse, Limb<L> entering) {
    columns_[K] = L::open(entering);
    n = reread(n);
    const Limb<L> q = L::cancel(columns_[0], columns_[1], n[0], negatedInverse);
    FRS_UNROLL
    for (int k = 1; k < K; k++) L::multiplyAdd(columns_[k], columns_[k + 1], q, n[k]);
    slide();
    return q;
  }

  // Adds x·y for a K-limb y, and returns the limb that leaves.
  template <Carries C>
  FRS_INLINE Limb<L> row(Limb<L> x, const Limb<L>* y, Limb<L> entering) {
    columns_[K] = L::open(entering);
    y = reread(y);
    FRS_UNROLL
    for (int k = 0; k < K; k++) L::multiplyAdd(columns_[k], columns_[k + 1], x, y[k]);
    const Limb<L> leaving = closeColumn<L, C>(columns_[0], columns_[1]);
    slide();
    return leaving;
  }

  // The top column has had no product of its own, only a carry, so it fits a limb.
  template <Carries C>
  FRS_INLINE void close(Limb<L>* out) {
    FRS_UNROLL
    for (int k = 0; k < K - 1; k++) out[k] = closeColumn<L, C>(columns_[k], columns_[k + 1]);
    out[K - 1] = L::valueOf(columns_[K - 1]);
  }

 private:
  FRS_INLINE void slide() {
    FRS_UNROLL
    for (int k = 0; k < K; k++) columns_[k] = columns_[k + 1];
  }

  Column<L> columns_[K + 1];
};

// out[0, n) = (t[from, from + K + n) + q·modulus) / B^K for the K-limb q that makes it exact.
// `out` may be t + from + K.
template <class L, int K, Carries C, class Side>
FRS_INLINE void cancelLimbs(Limb<L>* out, const Limb<L>* t, int from, const Limb<L>* modulus,
                            const Limb<L>* negatedInverse, int n, const Side* side) {
  const auto betweenRows = side->start();
  t += from;
  Window<L, K> window(t);
  Limb<L> q[K];
  FRS_LOOP
  for (int k = 0; k < K; k++) {
    q[k] = window.cancel(modulus, *negatedInverse, t[K + k]);
    betweenRows(from + k);
  }
  FRS_LOOP
  for (int j = K; j < n; j++) out[j - K] = window.template row<C>(modulus[j], q, t[j + K]);
  window.template close<C>(out + (n - K));
}

struct WordSerial {
  static constexpr bool kWholeInverse = false;

  template <class L, int N, class Side>
  FRS_INLINE static void reduce(Limb<L>* out, Limb<L>* t, const Moduli<L, N>& moduli, const Side* side) {
    constexpr int K = kTile<L, N>;
    for (int base = 0; base < N - K; base += K) {
      outlined<cancelLimbs<L, K, kLazy<L>, Side>>(t + base + K, t, base, moduli.n, moduli.negatedInverse, N, side);
    }
    callTiled<L, N, cancelLimbs<L, K, Carries::kPropagated, Side>>(out, t, N - K, moduli.n, moduli.negatedInverse, N,
                                                                   side);
  }
};

}  // namespace frs::kernel
