// Montgomery multiplication and squaring: a product, then a reduction (Section 4).
//
// Operands are normal and below 4N in magnitude, and R >= 16N. So |T| < N·R, and no final subtraction is needed.
// The output may be an operand.
#pragma once

#include "kernel/karatsuba.h"
#include "kernel/modulus.h"

namespace frs::kernel {

inline constexpr unsigned kSpareBits = 4;

template <class L, int N, class Reduction, int MultiplyLevels = 0, int SquareLevels = 0>
struct Montgomery {
  using Lanes = L;
  static constexpr int kLimbs = N;
  static constexpr bool kWholeInverse = Reduction::kWholeInverse;

  FRS_OUTLINE static void multiply(Limb<L>* out, const Limb<L>* a, const Limb<L>* b, const Moduli<L, N>& moduli) {
    Limb<L> t[2 * N];
    multiplyWide<L, N, MultiplyLevels, kLow>(t, a, b);
    reduce(out, t, moduli);
  }

  template <class Side = NoSideJob>
  FRS_INLINE static void square(Limb<L>* out, const Limb<L>* a, const Moduli<L, N>& moduli,
                                const Side* side = &kNoSideJob) {
    Limb<L> t[2 * N];
    outlined<squareWide<L, N, SquareLevels, kLow>>(+t, a);
    reduce(out, t, moduli, side);
  }

  // `t` is 2N limbs, and is overwritten.
  template <class Side = NoSideJob>
  FRS_OUTLINE static void reduce(Limb<L>* out, Limb<L>* t, const Moduli<L, N>& moduli, const Side* side = &kNoSideJob) {
    Reduction::template reduce<L, N>(out, t, moduli, side);
  }

  // An entry of a window table starts with its value. Other arithmetics keep more behind that.
  static constexpr int kEntryLimbs = N;
  FRS_INLINE static void completeEntry(Limb<L>* /*entry*/, const Moduli<L, N>& /*moduli*/) {}
  static constexpr auto multiplyByEntry = multiply;

 private:
  // A reduction that multiplies T's low half by N' needs it normal.
  static constexpr Carries kLow = kWholeInverse ? Carries::kPropagated : kLazy<L>;
};

}  // namespace frs::kernel
