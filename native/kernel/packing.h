// Numbers with W consecutive limbs in each vector. With W = 1 that is the paper's word slicing: a number in each lane.
// With W = lanes / 2 it is two numbers, such as the halves of one private operation, spread over the whole vector.
#pragma once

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
  // takes that of the limb below, all at once. The lane type's limbs have room for that, so no carry ripples.
  class Carrier {
   public:
    // The top place of `excess` goes to the lowest limb.
    FRS_INLINE explicit Carrier(Limb<L> excess = Limb<L>{}) : excess_(excess) {}

    FRS_INLINE Limb<L> next(Limb<L> columns) {
      const Limb<L> excess = L::takeExcess(columns);
      columns += up(excess_, excess);
      excess_ = excess;
      return columns;
    }

    // What belongs to the lowest limb of the vector above.
    FRS_INLINE Limb<L> leaving() const { return up(excess_, Limb<L>{}); }

   private:
    Limb<L> excess_;
  };
};

}  // namespace frs::kernel
