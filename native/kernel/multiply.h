// Schoolbook multiplication (Algorithm 1, B_mul and B_fma), as the low and the high half that truncation needs apart.
// Factors are normal. An output overlaps no factor, but it may be the addend, which may be null.
#pragma once

#include "kernel/block.h"

namespace frs::kernel {

template <class L, int K, Carries C, class Side>
FRS_INLINE Column<L> lowBlocks(Limb<L>* out, const Limb<L>* x, const Limb<L>* y, const Limb<L>* addend, int n,
                               const Side* side) {
  const auto betweenRows = side->start();
  Column<L> carry = L::open(Limb<L>{});
  FRS_LOOP
  for (int base = 0; base < n; base += K) {
    Block<L, K> block(addend != nullptr ? addend + base : nullptr, K - 1);
    betweenRows(base);
    FRS_UNROLL
    for (int r = 1; r < K; r++) {
      block.row(x[base + r], y, -r, r, K);
      betweenRows(base + r);
    }
    FRS_LOOP
    for (int i = 0; i <= base; i++) block.fullRow(x[i], y + (base - i), 1);
    carry = block.template close<C>(out + base, carry);
  }
  return carry;
}

template <class L, int K, Carries C>
FRS_INLINE void highBlocks(Limb<L>* out, const Limb<L>* x, const Limb<L>* y, const Limb<L>* addend, Column<L> carry,
                           int n) {
  FRS_LOOP
  for (int base = 0; base < n; base += K) {
    Block<L, K> block(addend != nullptr ? addend + base : nullptr, K - 1);
    FRS_UNROLL
    for (int r = 1; r < K; r++) block.row(x[base + r], y + (n - K), K - r, 0, r);
    FRS_LOOP
    for (int i = base + K; i < n; i++) block.fullRow(x[i], y + (n + base - i), 1);
    carry = block.template close<C>(out + base, carry);
  }
  out[n - 1] = L::absorb(out[n - 1], carry);
}

// Columns 0 to N - 1 of x·y + addend. Returns what they carry into column N.
template <class L, int N, Carries C, class Side = NoSideJob>
FRS_INLINE Column<L> multiplyLow(Limb<L>* out, const Limb<L>* x, const Limb<L>* y, const Limb<L>* addend = nullptr,
                                 const Side* side = &kNoSideJob) {
  return callTiled<L, N, lowBlocks<L, kTile<L, N>, C, Side>>(out, x, y, addend, N, side);
}

// Columns N to 2N - 1 of x·y, plus `addend` and `carry` at column N. The top limb keeps any excess.
template <class L, int N, Carries C>
FRS_INLINE void multiplyHigh(Limb<L>* out, const Limb<L>* x, const Limb<L>* y, const Limb<L>* addend, Column<L> carry) {
  callTiled<L, N, highBlocks<L, kTile<L, N>, C>>(out, x, y, addend, carry, N);
}

// For lane types that cannot defer carries, both settings name the same code.
template <class L>
inline constexpr Carries kLazy = L::kCapacity == 0 ? Carries::kDeferred : Carries::kPropagated;

// out[0, 2N) = x·y. `Low` applies to the low half; the high half is only fit to be added.
template <class L, int N, Carries Low>
FRS_INLINE void multiplySchoolbook(Limb<L>* out, const Limb<L>* x, const Limb<L>* y) {
  multiplyHigh<L, N, kLazy<L>>(out + N, x, y, nullptr, multiplyLow<L, N, Low>(out, x, y));
}

}  // namespace frs::kernel
