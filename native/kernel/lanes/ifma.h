// The paper's lane type: radix 2^52, multiplied by VPMADD52.
//
// A normal limb is in [0, 2^52). A column is a signed 64-bit sum, so it holds 2^11 terms of that size. The fullest one,
// in an 80-limb product with two levels of Karatsuba and its reduction, has fewer than 600.
#pragma once

#include <cstdint>

#include "kernel/support.h"

namespace frs::kernel {

// Without Karatsuba no column is negative. AVX2 has no signed shift of whole words, so `SignedColumns` can be turned
// off.
template <class Isa, int MaxTile = 20, bool SignedColumns = true>
struct IfmaLanes : Isa {
  using typename Isa::Int;
  using typename Isa::Uint;
  using Limb = Uint;
  using Column = Uint;

  static constexpr int kLimbBits = 52;
  static constexpr int kMaxTile = MaxTile;
  // How many vectors the registers hold of a table entry that is being selected.
  static constexpr int kSelectTile = MaxTile;
  // How many products a column takes before it must be folded; 0 means that it never must.
  static constexpr int kCapacity = 0;
  static constexpr bool kSignedFactors = false;
  static constexpr bool kInlineSingleTile = true;

  // Between limbs and two's-complement integers.
  FRS_INLINE static Limb fromInteger(Uint value) { return value; }
  FRS_INLINE static Uint toInteger(Limb limb) { return limb; }

  FRS_INLINE static Column open(Limb addend) { return addend; }
  FRS_INLINE static void merge(Column& here, Column other) { here += other; }
  // A column's value as a limb, which need not be normal.
  FRS_INLINE static Limb valueOf(Column here) { return here; }
  // Readies a column for more carries or for merging.
  FRS_INLINE static void tidy(Column& /*here*/) {}
  // limb + above·2^52, for a small `above`.
  FRS_INLINE static Limb absorb(Limb limb, Column above) { return limb + (above << kLimbBits); }

  // Adds a·b at the weight of `here`. Both factors are normal.
  FRS_INLINE static void multiplyAdd(Column& here, Column& next, Limb a, Limb b) {
    here = Isa::madd52lo(here, a, b);
    next = Isa::madd52hi(next, a, b);
  }
  // Adds a·b / 2^52, with an error below 1.
  FRS_INLINE static void addHighHalf(Column& next, Limb a, Limb b) { next = Isa::madd52hi(next, a, b); }
  FRS_INLINE static Limb highHalves(Column sum) { return sum; }

  // A square's cross products count twice. A doubled limb would not fit the multiplier, so the column is doubled.
  FRS_INLINE static Limb doubleFactor(Limb a) { return a; }
  FRS_INLINE static void doubleColumn(Column& here) { here += here; }

  // Doubles a normal number in the lanes whose mask is set. Each limb takes the top bit of the one below, with no
  // chain.
  template <int N>
  FRS_INLINE static void doubleWhere(Limb* y, Uint mask) {
    Uint below{};
    FRS_UNROLL
    for (int i = 0; i < N; i++) {
      const Uint sum = y[i] + (y[i] & mask);
      y[i] = (sum & kMask) | below;
      below = sum >> kLimbBits;
    }
  }

  // Returns the column's normal limb and moves the rest into the next.
  FRS_INLINE static Limb carry(Column here, Column& next) {
    next += shiftDown(here);
    return here & kMask;
  }
  // As carry, where the limb will only be added.
  FRS_INLINE static Limb defer(Column here, Column& /*next*/) { return here; }
  // Moves here / 2^52, rounded to nearest, into the next column.
  FRS_INLINE static void carryRounded(Column here, Column& next) { next += shiftDown(here + (kMask + 1) / 2); }

  // Turns K columns into limbs. Column K takes what is left, and is tidy.
  template <int K, Carries C>
  FRS_INLINE static void closeColumns(Limb* out, Column* columns) {
    FRS_UNROLL
    for (int k = 0; k < K; k++) out[k] = C == Carries::kDeferred ? columns[k] : carry(columns[k], columns[k + 1]);
  }

  // One Montgomery step: returns the digit q for which here + q·n0 is a multiple of 2^52, and moves that multiple on.
  // The low half of q·n0 only rounds `here` up, so it is not computed.
  FRS_INLINE static Limb cancel(Column here, Column& next, Limb n0, Limb negatedInverse) {
    const Limb q = Isa::madd52lo(Uint{}, here, negatedInverse);
    next = Isa::madd52hi(next + shiftDown(here + kMask), q, n0);
    return q;
  }

 private:
  static constexpr std::uint64_t kMask = (std::uint64_t{1} << kLimbBits) - 1;

  FRS_INLINE static Uint shiftDown(Uint value) {
    return SignedColumns ? Uint(Int(value) >> kLimbBits) : value >> kLimbBits;
  }
};

}  // namespace frs::kernel
