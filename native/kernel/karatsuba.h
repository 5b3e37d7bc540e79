// Karatsuba multiplication and squaring (Section 3), with `Levels` levels above the schoolbook routines.
//
// This is the subtractive form: with D0 = x0·y0, D2 = x1·y1 and D1 = (x0 - x1)(y0 - y1), the middle term is
// D0 + D2 - D1. A difference needs no extra bit, so operands split at a limb and keep the schoolbook layout.
#pragma once

#include "kernel/square.h"

namespace frs::kernel {

// Writes x0 - x1 for the halves of a 2H-limb x. Where factors are unsigned it writes the magnitude, and returns all
// ones in the lanes where the difference is negative.
template <class L, int H>
FRS_INLINE Uint<L> subtractHalves(Limb<L>* out, const Limb<L>* x) {
  sum<L, H>(out, [&](int i) { return x[i] - x[H + i]; });
  if constexpr (L::kSignedFactors) {
    return Uint<L>{};
  } else {
    const Uint<L> negative = signMask<L>(out[H - 1]);
    sum<L, H>(out, [&](int i) { return (out[i] ^ negative) - negative; });
    return negative;
  }
}

template <class L>
FRS_INLINE Limb<L> withSign(Limb<L> limb, Uint<L> negative) {
  if constexpr (L::kSignedFactors) {
    return limb;
  } else {
    return (limb ^ negative) - negative;
  }
}

// Turns D0 and D2, side by side in `out`, into the whole product.
template <class L, int H, Carries Low>
FRS_INLINE void addMiddleTerm(Limb<L>* out, const Limb<L>* d1, Uint<L> negative) {
  for (int i = 0; i < H; i++) {
    const Limb<L> shared = out[H + i] + out[2 * H + i];
    out[H + i] = shared + out[i] - withSign<L>(d1[i], negative);
    out[2 * H + i] = shared + out[3 * H + i] - withSign<L>(d1[H + i], negative);
  }
  // The new limbs are sums of four, which any column takes as an addend; only a factor needs them normal.
  if constexpr (Low == Carries::kPropagated) {
    out[2 * H] += L::valueOf(sumModulo<L, 2 * H, Low>(out, [&](int i) { return out[i]; }));
  }
}

// With bounded columns, a level that feeds another must bring its high half back to normal too.
template <class L, int N, int Levels>
FRS_INLINE void normaliseForNextLevel(Limb<L>* product) {
  if constexpr (L::kCapacity != 0 && Levels > 0) sum<L, N>(product + N, [&](int i) { return product[N + i]; });
}

template <class L, int N, int Levels, Carries Low>
FRS_INLINE void multiplyWide(Limb<L>* out, const Limb<L>* x, const Limb<L>* y);

template <class L, int N, int Levels>
FRS_OUTLINE void multiplyPart(Limb<L>* out, const Limb<L>* x, const Limb<L>* y) {
  multiplyWide<L, N, Levels, kLazy<L>>(out, x, y);
  normaliseForNextLevel<L, N, Levels>(out);
}

// out[0, 2N) = x·y, under the rules of multiplySchoolbook.
template <class L, int N, int Levels, Carries Low>
FRS_INLINE void multiplyWide(Limb<L>* out, const Limb<L>* x, const Limb<L>* y) {
  if constexpr (Levels == 0) {
    multiplySchoolbook<L, N, Low>(out, x, y);
  } else {
    static_assert(N % 2 == 0);
    constexpr int H = N / 2;
    Limb<L> dx[H], dy[H], d1[N];
    const Uint<L> negative = subtractHalves<L, H>(dx, x) ^ subtractHalves<L, H>(dy, y);
    multiplyPart<L, H, Levels - 1>(out, x, y);
    multiplyPart<L, H, Levels - 1>(out + N, x + H, y + H);
    multiplyPart<L, H, Levels - 1>(d1, dx, dy);
    addMiddleTerm<L, H, Low>(out, d1, negative);
  }
}

template <class L, int N, int Levels, Carries Low>
FRS_INLINE void squareWide(Limb<L>* out, const Limb<L>* x);

template <class L, int N, int Levels>
FRS_OUTLINE void squarePart(Limb<L>* out, const Limb<L>* x) {
  squareWide<L, N, Levels, kLazy<L>>(out, x);
  normaliseForNextLevel<L, N, Levels>(out);
}

// out[0, 2N) = x·x, under the rules of squareSchoolbook.
template <class L, int N, int Levels, Carries Low>
FRS_INLINE void squareWide(Limb<L>* out, const Limb<L>* x) {
  if constexpr (Levels == 0) {
    squareSchoolbook<L, N, Low>(out, x);
  } else {
    static_assert(N % 2 == 0);
    constexpr int H = N / 2;
    Limb<L> dx[H], d1[N];
    subtractHalves<L, H>(dx, x);
    squarePart<L, H, Levels - 1>(out, x);
    squarePart<L, H, Levels - 1>(out + N, x + H);
    squarePart<L, H, Levels - 1>(d1, dx);
    addMiddleTerm<L, H, Low>(out, d1, Uint<L>{});
  }
}

}  // namespace frs::kernel
