// The table of the tabled reduction, and two ways to add t[i] times row i, for each i < N - 1.
//
// `addTo` works on K sums, from vector `First` on, that began as `start` gave them. `digit(i)` is t[i] in every place.
// `Shared` is what the first tile of a reduction leaves for the others.
#pragma once

#include "kernel/support.h"

namespace frs::kernel {

// The columns of one vector.
template <class L>
struct Sum {
  FRS_INLINE static Sum of(Limb<L> addend) { return {L::open(addend), L::open(Limb<L>{})}; }
  FRS_INLINE void add(Limb<L> a, const Limb<L>& b) { L::multiplyAdd(here, next, a, b); }
  FRS_INLINE Limb<L>& low() { return L::lowPart(here); }
  FRS_INLINE Limb<L> high() const { return L::highPart(here, next); }

  Column<L> here, next;
};

// One product for each digit and limb.
template <class L, int N, int V>
struct PlainRows {
  struct Shared {};

  // Follows the filling of `rows`.
  FRS_INLINE void complete() {}
  FRS_INLINE Sum<L> start(int /*vector*/) const { return Sum<L>::of(Limb<L>{}); }

  template <int First, int K, class Digit>
  FRS_INLINE void addTo(Sum<L>* sums, Digit digit, Shared& /*shared*/) const {
    FRS_LOOP
    for (int i = 0; i < N - 1; i++) {
      const Limb<L> x = digit(i);
      FRS_UNROLL
      for (int k = 0; k < K; k++) sums[k].add(x, rows[i][First + k]);
    }
  }

  // The last row is the modulus itself.
  Limb<L> rows[N][V];
};

// One product for two digits x and y, and the limbs c and d of their rows, by Winograd's identity for inner products:
//
//   x·c + y·d = (x + d)·(y + c) - x·y - c·d.
//
// The sum of all x·y is the same in every column, and that of all c·d depends on the modulus alone. The additions run
// beside the multiplier, on units that were idle.
//
// Each of the three sums has at most 32 low halves, so no column leaves ±2^60 on the way. The identity is exact, so
// what `settle` then sees has the value of the plain sum, and the lane type's bounds apply as they are.
template <class L, int N, int V>
struct PairedRows {
  using Shared = Sum<L>;

  FRS_INLINE void complete() {
    FRS_LOOP
    for (int v = 0; v < V; v++) {
      Sum<L> sum = Sum<L>::of(Limb<L>{});
      FRS_LOOP
      for (int i = 0; i < kPaired; i += 2) sum.add(rows[i][v], rows[i + 1][v]);
      starts[v] = {-sum.here, -sum.next};
    }
  }
  FRS_INLINE Sum<L> start(int vector) const { return starts[vector]; }

  template <int First, int K, class Digit>
  FRS_INLINE void addTo(Sum<L>* sums, Digit digit, Shared& crossed) const {
    FRS_LOOP
    for (int i = 0; i < kPaired; i += 2) {
      const Limb<L> x = digit(i), y = digit(i + 1);
      if constexpr (First == 0) crossed.add(x, y);
      FRS_UNROLL
      for (int k = 0; k < K; k++) sums[k].add(x + rows[i + 1][First + k], y + rows[i][First + k]);
    }
    FRS_UNROLL
    for (int k = 0; k < K; k++) {
      if constexpr (kPaired < N - 1) sums[k].add(digit(kPaired), rows[kPaired][First + k]);
      sums[k].here -= crossed.here;
      sums[k].next -= crossed.next;
      L::settle(sums[k].here, sums[k].next);
    }
  }

  // If the digits are odd in number, the last has a product of its own.
  static constexpr int kPaired = (N - 1) / 2 * 2;
  Limb<L> rows[N][V];
  Sum<L> starts[V];
};

}  // namespace frs::kernel
