// Numbers with W consecutive limbs in each vector. With W = 1 that is the paper's word slicing: a number in each lane.
// With W = lanes / 2 it is two numbers, such as the halves of one private operation, spread over the whole vector.
#pragma once

#include <cstdint>
#include <type_traits>

#include "kernel/support.h"

namespace frs::kernel {

// Lane i holds limb i / kNumbers of number i % kNumbers. A sliced operand repeats its numbers across the lanes.
template <class L, int W>
struct Packing {
  static constexpr int kNumbers = L::kLanes / W;
  static_assert(W == 1 || kNumbers == 2);

  // The W limbs that start `Shift` limbs below `here`.
  template <int Shift = 1>
  FRS_INLINE static Limb<L> up(Limb<L> below, Limb<L> here) {
    return L::template lanesFrom<(W - Shift) * kNumbers>(below, here);
  }

  // The W limbs that start one limb above `here`.
  FRS_INLINE static Limb<L> down(Limb<L> here, Limb<L> above) { return up<W - 1>(here, above); }

  // One limb of a packed number, in every place.
  FRS_INLINE static Limb<L> spread(const Limb<L>* number, int limb) {
    if constexpr (W == 1) {
      return number[limb];
    } else {
      return Limb<L>(L::repeatPair(reinterpret_cast<const char*>(number) + 16 * limb));
    }
  }

  FRS_INLINE static Limb<L> spreadLowest(Limb<L> vector) {
    if constexpr (W == 1) {
      return vector;
    } else {
      return L::repeatLowestPair(vector);
    }
  }

  // Zeroes all but the places from `first` to `last`.
  FRS_INLINE static Limb<L> keep(Limb<L> vector, int first, int last) {
    if (first <= 0 && last >= W - 1) return vector;
    Uint<L> mask{};
    FRS_UNROLL
    for (int lane = 0; lane < int(L::kLanes); lane++)
      mask[lane] = first <= lane / kNumbers && lane / kNumbers <= last ? ~0ULL : 0;
    return Limb<L>(Uint<L>(vector) & mask);
  }

  template <int N>
  FRS_OUTLINE static void pack(Limb<L>* out, const Limb<L>* sliced) {
    FRS_LOOP
    for (int first = 0; first < N; first += W) {
      Uint<L> vector{};
      FRS_UNROLL
      for (int place = 0; place < W; place++) {
        if (first + place < N) vector |= Uint<L>(keep(sliced[first + place], place, place));
      }
      out[first / W] = Limb<L>(vector);
    }
  }

  // out[j] = the W limbs that end at limb j, for all N + W - 1 such runs that meet an N-limb number.
  template <int N, int Shift = W - 1>
  FRS_INLINE static void slide(Limb<L>* out, const Limb<L>* number) {
    FRS_UNROLL
    for (int v = 0; v * W - Shift < N; v++) {
      out[v * W - Shift + W - 1] = up<Shift>(v > 0 ? number[v - 1] : Limb<L>{}, v * W < N ? number[v] : Limb<L>{});
    }
    if constexpr (Shift > 0) slide<N, Shift - 1>(out, number);
  }

  // Carries a number's columns into limbs, a vector at a time from the lowest. Each limb gives up its excess and takes
  // that of the limb below, all at once. So there is no chain, and a limb may end a little beyond normal: see `ripple`.
  class Carrier {
   public:
    // `high` weighs one limb more than `low`.
    FRS_INLINE Limb<L> next(Limb<L> low, Limb<L> high) {
      Limb<L> limb = low + up(high_, high);
      const Limb<L> excess = L::takeExcess(limb);
      limb += up(excess_, excess);
      high_ = high;
      excess_ = excess;
      return limb;
    }

    // What belongs to the lowest limb of the vector above.
    FRS_INLINE Limb<L> leaving() const { return up(high_ + excess_, Limb<L>{}); }

   private:
    Limb<L> high_{}, excess_{};
  };

  // Makes a Carrier's limbs normal, and returns what they carry out, as `leaving` does. Signed limbs are normal
  // already.
  //
  // An unsigned one is a normal limb plus an excess below 2^12. So it carries out 1 in two cases: it has `overflowed`,
  // or it is `full` (all ones) and takes a carry itself. What is left of one that overflowed is small, so never both.
  //
  // Give each limb a bit, and add the integers `full` and `overflowed` moved up by one limb. The adder's carry runs
  // through a stretch of full bits just as the real one does, and flips each bit that it enters. So the sum XOR `full`
  // marks the limbs that take a carry. With the limbs (5, full, full, overflowed), from the top: 0110 + 0010 = 1000,
  // and 1000 XOR 0110 = 1110.
  //
  // Two numbers' limbs alternate. So each gets an addition of its own, one limb up is two bits, and the other number's
  // bits are set, so that a carry passes through them.
  template <int Count>
  FRS_INLINE static Limb<L> ripple([[maybe_unused]] Limb<L>* limbs) {
    if constexpr (L::kSignedFactors) {
      return Limb<L>{};
    } else {
      using Bits = std::conditional_t<(Count + 1) * L::kLanes <= 64, std::uint64_t, __uint128_t>;
      static_assert(kNumbers == 2 && (Count + 1) * L::kLanes <= 128);
      constexpr Bits kEven = ~Bits{0} / 3, kOdd = ~kEven;
      const Uint<L> ones = Uint<L>{} + ((std::uint64_t{1} << L::kLimbBits) - 1);
      Bits overflowed = 0, full = 0;
      FRS_UNROLL
      for (int v = 0; v < Count; v++) {
        overflowed |= Bits{L::lanesAbove(limbs[v], ones)} << v * L::kLanes;
        full |= Bits{L::lanesEqual(limbs[v], ones)} << v * L::kLanes;
      }
      const Bits even = ((overflowed & kEven) << 2) + (full | kOdd), odd = ((overflowed & kOdd) << 2) + (full | kEven);
      const Bits carriedInto = ((even & kEven) | (odd & kOdd)) ^ full;
      FRS_UNROLL
      for (int v = 0; v < Count; v++)
        limbs[v] = L::incrementLanes(limbs[v], unsigned(carriedInto >> v * L::kLanes)) & ones;
      return L::incrementLanes(Uint<L>{}, unsigned(carriedInto >> Count * L::kLanes));
    }
  }
};

}  // namespace frs::kernel
