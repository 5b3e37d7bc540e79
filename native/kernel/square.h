// Schoolbook squaring (Algorithm 2, B_square): each cross product x[j]·x[i], i < j, is computed once and doubled.
//
// Rows go by the larger index, so the first ones need only the low limbs and can start while the previous operation is
// still carrying. A column's ramps and diagonal weigh at most 2K - 1 products.
#pragma once

#include "kernel/multiply.h"

namespace frs::kernel {

// Doubles a block and adds its diagonal. `x` is the limb whose square falls in column `Odd`.
template <class L, int K, int Odd>
FRS_INLINE void addDiagonal(Block<L, K>& block, const Limb<L>* x) {
  block.doubleColumns();
  FRS_UNROLL
  for (int k = Odd; k < K; k += 2) block.addSquare(k, x[k / 2]);
}

// The rows that the diagonal cuts short, in the block whose first column is 2h + Odd; `x` points at limb h.
template <class L, int K, int Odd>
FRS_INLINE void addStair(Block<L, K>& block, const Limb<L>* x) {
  FRS_UNROLL
  for (int r = 1; 2 * r - Odd < K; r++) block.row(L::doubleFactor(x[r]), x, Odd - r, 0, 2 * r - Odd);
}

template <class L, int K, Carries C>
FRS_INLINE Column<L> firstSquareBlock(Limb<L>* out, const Limb<L>* x) {
  Block<L, K> block(nullptr, 0);
  FRS_UNROLL
  for (int j = 1; j < K; j++) block.row(L::doubleFactor(x[j]), x, -j, j, 2 * j);
  addDiagonal<L, K, 0>(block, x);
  return block.template close<C>(out, L::open(Limb<L>{}));
}

// The blocks from column `from` (at least K) up to column `to`.
template <class L, int K, Carries C>
FRS_INLINE Column<L> squareBlocks(Limb<L>* out, const Limb<L>* x, Column<L> carry, int from, int to, int n) {
  FRS_LOOP
  for (int base = from; base < to; base += K) {
    const bool odd = K % 2 == 1 && base % 2 == 1;
    Block<L, K> block(nullptr, 2 * K - 1);
    if (odd) {
      addStair<L, K, 1>(block, x + base / 2);
    } else {
      addStair<L, K, 0>(block, x + base / 2);
    }
    if (base < n) {
      FRS_UNROLL
      for (int r = 1; r < K; r++) block.row(L::doubleFactor(x[base + r]), x, -r, r, K);
    }
    const int last = base < n ? base : n - 1;
    FRS_LOOP
    for (int j = (base + K + 1) / 2; j <= last; j++) block.fullRow(L::doubleFactor(x[j]), x + (base - j), 2);
    if (odd) {
      addDiagonal<L, K, 1>(block, x + base / 2 + 1);
    } else {
      addDiagonal<L, K, 0>(block, x + base / 2);
    }
    carry = block.template close<C>(out + base, carry);
  }
  return carry;
}

// out[0, 2N) = x·x for a normal x that `out` does not overlap. `Low` is as in multiplySchoolbook.
template <class L, int N, Carries Low>
FRS_INLINE void squareSchoolbook(Limb<L>* out, const Limb<L>* x) {
  constexpr int K = kTile<L, N>;
  Column<L> carry = callTiled<L, N, firstSquareBlock<L, K, Low>>(out, x);
  constexpr int kLazyFrom = Low == kLazy<L> ? K : N;
  if constexpr (kLazyFrom > K) carry = callTiled<L, N, squareBlocks<L, K, Low>>(out, x, carry, K, N, N);
  carry = callTiled<L, N, squareBlocks<L, K, kLazy<L>>>(out, x, carry, kLazyFrom, 2 * N, N);
  out[2 * N - 1] = L::absorb(out[2 * N - 1], carry);
}

}  // namespace frs::kernel
