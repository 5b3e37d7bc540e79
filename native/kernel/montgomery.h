// Montgomery multiplication and squaring: a product, then a reduction (Section 4).
//
// Operands are normal and below 4N in magnitude, and R >= 16N. So |T| < N·R, and no final subtraction is needed.
// The output may be an operand.
#pragma once

#include "kernel/karatsuba.h"
#include "kernel/modulus.h"

namespace frs::kernel {

template <class L, int N, class Reduction, int MultiplyLevels = 0, int SquareLevels = 0>
struct Montgomery {
  using Lanes = L;
  static constexpr int kLimbs = N;
  static constexpr bool kWholeInverse = Reduction::kWholeInverse;
  // A number is word-sliced: kLimbs vectors, with a number in each lane.
  static constexpr int kVectors = N;
  static constexpr int kNumbers = L::kLanes;
  // A result is below kBound·N in magnitude, and R is at least 2^kSpareBits·N.
  static constexpr int kBound = 2;
  static constexpr unsigned kSpareBits = 4;
  using Constants = Moduli<L, N>;

  // Takes `n`, and fills in the rest.
  FRS_INLINE static void prepare(Constants& moduli) { invert<L, N, kWholeInverse>(moduli); }
  // From sliced limbs, and back.
  FRS_INLINE static void pack(Limb<L>* out, const Limb<L>* sliced) { copyLimbs<L, N>(out, sliced); }
  FRS_INLINE static Limb<L> limbOf(const Limb<L>* number, int limb) { return number[limb]; }
  // For a result, whose double is still an operand.
  FRS_INLINE static void doubleWhere(Limb<L>* y, Uint<L> mask) { L::template doubleWhere<N>(y, mask); }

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
