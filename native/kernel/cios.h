// CIOS Montgomery multiplication (Algorithm 4): each row of the product is followed by one step of the reduction.
// Both forms keep the contract of montgomery.h.
#pragma once

#include "kernel/montgomery.h"

namespace frs::kernel {

// Y, the running sum of Algorithm 4. It stays in registers where N is one tile.
template <class L, int N>
class RunningSum {
 public:
  // `start` is N normal limbs, or null for zero.
  FRS_INLINE explicit RunningSum(const Limb<L>* start) {
    FRS_UNROLL
    for (int k = 0; k <= N; k++) y_[k] = L::open(start != nullptr && k < N ? start[k] : Limb<L>{});
  }

  FRS_INLINE void addRow(Limb<L> x, const Limb<L>* row) { addProducts(x, reread(row), 0); }

  // Y = (Y + q·N) / B, after at most two rows.
  FRS_INLINE void divide(const Moduli<L, N>& moduli) {
    const Limb<L>* n = reread(moduli.n);
    addProducts(L::cancel(y_[0], y_[1], n[0], moduli.negatedInverse[0]), n, 1);
    FRS_UNROLL
    for (int k = 0; k < N; k++) y_[k] = y_[k + 1];
    y_[N] = L::open(Limb<L>{});
    if constexpr (L::kCapacity != 0) {
      if (load_ + 3 > L::kCapacity) fold();
    }
  }

  FRS_INLINE void close(Limb<L>* out) {
    fold();
    FRS_UNROLL
    for (int k = 0; k < N; k++) out[k] = L::valueOf(y_[k]);
  }

 private:
  FRS_INLINE void addProducts(Limb<L> x, const Limb<L>* row, int from) {
    FRS_UNROLL
    for (int k = from; k < N; k++) L::multiplyAdd(y_[k], y_[k + 1], x, row[k]);
    load_++;
  }

  FRS_INLINE void fold() {
    FRS_UNROLL
    for (int k = 0; k < N - 1; k++) y_[k] = L::open(L::carry(y_[k], y_[k + 1]));
    load_ = 0;
  }

  Column<L> y_[N + 1];
  int load_ = 0;
};

// M, with its multiplications done by CIOS. That has no squaring of its own, so M's stays.
template <class M>
struct Cios : M {
  using L = typename M::Lanes;
  static constexpr int N = M::kLimbs;

  FRS_OUTLINE static void multiply(Limb<L>* out, const Limb<L>* a, const Limb<L>* b, const Moduli<L, N>& moduli) {
    RunningSum<L, N> y(nullptr);
    FRS_LOOP
    for (int i = 0; i < N; i++) {
      y.addRow(a[i], b);
      y.divide(moduli);
    }
    y.close(out);
  }

  static constexpr auto multiplyByEntry = multiply;
};

// M, with a second table that halves the reduction in window multiplications.
//
// With H = R^(1/2), an entry holds b and b' = b / H mod N. For a = a0 + H·a1, a·b / R = (a0·b' + a1·b) / H, which
// takes N/2 steps of reduction. As b' < N + b/H, the result is below 3N.
template <class M>
struct SecondTable : M {
  using L = typename M::Lanes;
  static constexpr int N = M::kLimbs;
  static constexpr int kEntryLimbs = 2 * N;
  static_assert(N % 2 == 0);

  FRS_OUTLINE static void completeEntry(Limb<L>* entry, const Moduli<L, N>& moduli) {
    RunningSum<L, N> y(entry);
    FRS_LOOP
    for (int i = 0; i < N / 2; i++) y.divide(moduli);
    y.close(entry + N);
  }

  FRS_OUTLINE static void multiplyByEntry(Limb<L>* out, const Limb<L>* a, const Limb<L>* entry,
                                          const Moduli<L, N>& moduli) {
    RunningSum<L, N> y(nullptr);
    FRS_LOOP
    for (int i = 0; i < N / 2; i++) {
      y.addRow(a[i], entry + N);
      y.addRow(a[N / 2 + i], entry);
      y.divide(moduli);
    }
    y.close(out);
  }
};

}  // namespace frs::kernel
