// The IFMA lane type with radix B = 2^50, for the tabled arithmetic. See also lanes/ifma.h.
//
// The multiplier takes 52 bits, and the two to spare buy two things. A limb may keep a small excess, so one parallel
// carry is enough and none ripples. And the sum of two limbs is still a factor, so products can be paired.
//
// A normal limb is in [0, B + 2^10). For numbers of up to 64 limbs, that holds again after each operation:
//   - A factor is a normal limb or the sum of two, which is below 2^52.
//   - A column takes at most 128 products of normal limbs. Their low halves are below 2^52 each, and 2^59 in all.
//   - Their high halves, at the weight of the next limb, are just over B each, and below 2^58 in all.
//   - So a closed column is below 2^60, even with what the low half of a product passes up.
//   - Its excess, which the limb above takes, is then below 2^10.
// No column is negative when it is closed. So a number below B^n has zeros from limb n on.
#pragma once

#include <cstdint>

#include "kernel/support.h"

namespace frs::kernel {

template <class Isa>
struct ShortIfmaLanes : Isa {
  using typename Isa::Int;
  using typename Isa::Uint;
  using Limb = Uint;
  using Column = Uint;

  static constexpr int kLimbBits = 50;
  // How many vectors of columns the registers hold, with their low and high halves apart.
  static constexpr int kMaxSums = 11;
  static constexpr int kSelectTile = 20;
  static constexpr int kCapacity = 128;
  static constexpr bool kSignedFactors = false;

  FRS_INLINE static Limb fromInteger(Uint value) { return value; }
  FRS_INLINE static Uint toInteger(Limb limb) { return limb; }
  FRS_INLINE static Column open(Limb addend) { return addend; }
  FRS_INLINE static Limb valueOf(Column here) { return here; }
  FRS_INLINE static Limb carry(Column here, Column& next) {
    next += takeExcess(here);
    return here;
  }

  // The multiplier splits a product at bit 52, so here the pair of columns stands for here + 2^52·next.
  FRS_INLINE static void multiplyAdd(Column& here, Column& next, Limb a, Limb b) {
    here = Isa::madd52lo(here, a, b);
    next = Isa::madd52hi(next, a, b);
  }
  // Such a pair as two addends. The second weighs one limb more.
  FRS_INLINE static Limb& lowPart(Column& here) { return here; }
  FRS_INLINE static Limb highPart(Column /*here*/, Column next) { return next << (kSplitBits - kLimbBits); }
  // For a pair whose value is not negative, although a subtraction has made one of its columns so. Then neither is.
  FRS_INLINE static void settle(Column& here, Column& next) {
    next += Uint(Int(here) >> kSplitBits);
    here &= (std::uint64_t{1} << kSplitBits) - 1;
  }

  // Leaves a limb below B, and returns the rest at the weight of the next.
  FRS_INLINE static Limb takeExcess(Limb& limb) {
    const Limb excess = limb >> kLimbBits;
    limb &= kMask;
    return excess;
  }
  // The limb below B that is congruent to a·b.
  FRS_INLINE static Limb lowProduct(Limb a, Limb b) { return Isa::madd52lo(Uint{}, a, b) & kMask; }

  FRS_INLINE static Limb doubleFactor(Limb a) { return a + a; }
  FRS_INLINE static void doubleColumn(Column& /*here*/) {}

 private:
  static constexpr int kSplitBits = 52;
  static constexpr std::uint64_t kMask = (std::uint64_t{1} << kLimbBits) - 1;
};

}  // namespace frs::kernel
