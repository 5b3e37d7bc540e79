// Numbers with W consecutive limbs in each vector. With W = 1 that is the paper's word slicing: a number in each lane.
// With W = lanes / 2 it is two numbers, such as the halves of one private operation, spread over the whole vector.
#pragma once

#include <cstdint>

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

  // Carries a number's columns into normal limbs, a vector at a time from the lowest. Each limb gives up its excess and
  // takes that of the limb below, all at once. That leaves a signed limb normal. For an unsigned one, see `ripple`.
  class Carrier {
   public:
    // The top place of `excess` goes to the lowest limb.
    FRS_INLINE explicit Carrier(Limb<L> excess = Limb<L>{}) : excess_(excess) {}

    FRS_INLINE Limb<L> next(Limb<L> columns) {
      const Limb<L> excess = L::takeExcess(columns);
      columns += up(excess_, excess);
      excess_ = excess;
      if constexpr (L::kSignedFactors) {
        return columns;
      } else {
        return ripple(columns);
      }
    }

    // What belongs to the lowest limb of the vector above.
    FRS_INLINE Limb<L> leaving() const {
      if constexpr (L::kSignedFactors) {
        return up(excess_, Limb<L>{});
      } else {
        return L::incrementLanes(up(excess_, Limb<L>{}), carries_ | carries_ >> 16);
      }
    }

   private:
    // An unsigned limb is now a normal one plus an excess below 2^12. So it carries out 1 in two cases: it has
    // `overflowed`, or it is `full` (all ones) and takes a carry itself. What is left of one that overflowed is small,
    // so never both.
    //
    // Give each limb a bit, and add the integers `full` and `overflowed` moved up by one limb. The adder's carry runs
    // through a stretch of full bits just as the real one does, and flips each bit that it enters. So the sum XOR
    // `full` marks the limbs that take a carry. With the limbs (5, full, full, overflowed), from the top: 0110 + 0010 =
    // 1000, and 1000 XOR 0110 = 1110.
    //
    // Two numbers' limbs alternate, so one limb up is two bits. Each number gets a copy of the bits, in its own half of
    // the integer. There the other number's bits are set, so that a carry passes through them.
    FRS_INLINE Uint<L> ripple(Uint<L> limbs) {
      static_assert(kNumbers == 2);
      const Uint<L> ones = Uint<L>{} + ((std::uint64_t{1} << L::kLimbBits) - 1);
      const unsigned overflowed = L::lanesAbove(limbs, ones), full = L::lanesEqual(limbs, ones);
      constexpr unsigned kTwice = 0x10001, kOwn = 0xaaaa5555;
      const unsigned sums = ((overflowed * (kTwice << 2) & kOwn) + (full * kTwice | ~kOwn) + carries_) & kOwn;
      carries_ = sums >> L::kLanes & 3 * kTwice;
      return L::incrementLanes(limbs, (sums | sums >> 16) ^ full) & ones;
    }

    Limb<L> excess_;
    // What each number's ripple carried out of the last vector, in its half.
    unsigned carries_ = 0;
  };
};

}  // namespace frs::kernel
