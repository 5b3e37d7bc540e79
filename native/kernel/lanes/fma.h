// The lane type for CPUs without IFMA: signed limbs in doubles, multiplied exactly by fused multiply-adds.
// lanes/ifma.h and lanes/short_ifma.h say what each operation means.
//
// Let B = 2^Bits, and call B/2 a unit. A normal limb is an integer of at most one unit plus C. A column is
// (high - kBias) + low. `high` stays in the binade of kBias, where doubles are the multiples of B, so adding a product
// to it rounds off the product's low half, and a second FMA recovers that half exactly.
//
// With C = 2^(53 - Bits), and P the sum of |a·b| over a column in square units:
//   - `high` keeps its binade while P < C. kCapacity is C - 3, which leaves room for the two top limbs of a Karatsuba
//     difference, each up to 2.25 units.
//   - `low` is exact up to 2C units. It takes an addend of up to 8, one for each product, and a carry of P/2 + 1.
// Every value is an integer, so none is subnormal and no instruction's time depends on it.
// All this assumes rounding to nearest, which kernel/mode.h sets.
#pragma once

#include <cstdint>

#include "kernel/support.h"

namespace frs::kernel {

template <class Isa, int Bits, int MaxTile>
struct FmaLanes : Isa {
  using typename Isa::Int;
  using typename Isa::Uint;
  using Limb = typename Isa::Real;
  struct Column {
    Limb high;
    Limb low;
  };

  // The same instructions with another limb width.
  template <int OtherBits>
  using WithBits = FmaLanes<Isa, OtherBits, MaxTile>;

  static constexpr int kLimbBits = Bits;
  static constexpr int kMaxTile = MaxTile;
  static constexpr int kMaxSums = Isa::kLanes == 8 ? 8 : 7;
  static constexpr int kSelectTile = 12;
  static constexpr int kCapacity = (1 << (53 - Bits)) - 3;
  static constexpr bool kSignedFactors = true;
  static constexpr bool kInlineSingleTile = false;
  static_assert(2 * MaxTile - 1 <= kCapacity, "the ramps of a square's tile must fit a column");
  static_assert(8 + kCapacity + (kCapacity + 3) / 2 + 2 <= 2 * (kCapacity + 3), "`low` must stay exact");

  // Both hold for magnitudes below 2^51.
  FRS_INLINE static Limb fromInteger(Uint value) { return Limb(value + Uint(splat(kIntegerBias))) - kIntegerBias; }
  FRS_INLINE static Uint toInteger(Limb limb) { return Uint(limb + kIntegerBias) - Uint(splat(kIntegerBias)); }

  FRS_INLINE static Column open(Limb addend) { return {splat(kBias), addend}; }
  FRS_INLINE static void merge(Column& here, Column other) {
    here.high += other.high - kBias;
    here.low += other.low;
  }
  FRS_INLINE static Limb valueOf(Column here) { return (here.high - kBias) + here.low; }
  FRS_INLINE static void tidy(Column& here) {
    const Limb high = here.high + here.low;
    here = {high, here.low + (here.high - high)};
  }
  FRS_INLINE static Limb absorb(Limb limb, Column above) { return Isa::fma(valueOf(above), splat(kBase), limb); }

  FRS_INLINE static void multiplyAdd(Column& here, Column& /*next*/, Limb a, const Limb& b) {
    Isa::splitProduct(here.high, here.low, a, b);
  }
  FRS_INLINE static void addHighHalf(Column& sum, Limb a, Limb b) { sum.high = Isa::fma(a, b, sum.high); }
  FRS_INLINE static Limb highHalves(Column sum) { return Isa::fma(sum.high, splat(1 / kBase), splat(-kIntegerBias)); }

  FRS_INLINE static Limb& lowPart(Column& here) { return here.low; }
  FRS_INLINE static Limb highPart(Column here, Column /*next*/) { return highHalves(here); }
  // The excess is at most C.
  FRS_INLINE static Limb takeExcess(Limb& limb) {
    const Limb excess = Isa::fma(limb, splat(1 / kBase), splat(kIntegerBias)) - kIntegerBias;
    limb = Isa::fma(excess, splat(-kBase), limb);
    return excess;
  }
  FRS_INLINE static Limb lowProduct(Limb a, Limb b) {
    takeExcess(a);
    return Isa::fma(a, b, kBias - Isa::fma(a, b, splat(kBias)));
  }

  FRS_INLINE static Limb doubleFactor(Limb a) { return a + a; }
  FRS_INLINE static void doubleColumn(Column& /*here*/) {}

  // As in closeColumns, each limb gives up its rounded excess, which is at most 1 here. The top one has room to spare.
  template <int N>
  FRS_INLINE static void doubleWhere(Limb* y, Uint mask) {
    Limb excessBelow{};
    FRS_LOOP
    for (int i = 0; i < N; i++) {
      Limb limb = y[i] + Limb(Uint(y[i]) & mask);
      const Limb excess = i + 1 < N ? takeExcess(limb) : Limb{};
      y[i] = limb + excessBelow;
      excessBelow = excess;
    }
  }

  FRS_INLINE static Limb carry(Column here, Column& next) {
    tidy(here);
    next.low += highHalves(here);
    return here.low;
  }
  FRS_INLINE static Limb defer(Column here, Column& next) { return carry(here, next); }
  FRS_INLINE static void carryRounded(Column here, Column& next) { carry(here, next); }

  // A chain of carries would stall for longer than a block's products take. Signed limbs need none: each column gives
  // up its high part, then its rounded excess, which is at most C, and the limb that takes that is still normal.
  template <int K, Carries /*C*/>
  FRS_INLINE static void closeColumns(Limb* out, Column* columns) {
    Limb excessBelow{};
    FRS_UNROLL
    for (int k = 0; k < K; k++) {
      Limb limb = columns[k].low;
      columns[k + 1].low += highHalves(columns[k]);
      const Limb excess = takeExcess(limb);
      out[k] = k == 0 ? limb : limb + excessBelow;
      excessBelow = excess;
    }
    columns[K].low += excessBelow;
    tidy(columns[K]);
  }

  // q·n0 + limb is a multiple of B below B^2, so the FMA that forms it is exact.
  FRS_INLINE static Limb cancel(Column here, Column& next, Limb n0, Limb negatedInverse) {
    const Limb limb = carry(here, next);
    const Limb q = Isa::fma(limb, negatedInverse, kBias - Isa::fma(limb, negatedInverse, splat(kBias)));
    next.low = Isa::fma(Isa::fma(q, n0, limb), splat(1 / kBase), next.low);
    return q;
  }

 private:
  static constexpr double kBase = double(std::uint64_t{1} << Bits);
  static constexpr double kIntegerBias = 0x1.8p52;
  static constexpr double kBias = kIntegerBias * kBase;

  FRS_INLINE static Limb splat(double value) { return Limb{} + value; }
};

}  // namespace frs::kernel
