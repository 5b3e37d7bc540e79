// Constant-time table selection, with a different secret index in each lane.
//
// Every entry is loaded in full and blended in registers. Masks are made opaque so that the compiler cannot turn a
// blend into a masked load, whose memory traffic could follow the index.
#pragma once

#include "kernel/support.h"

namespace frs::kernel {

template <class L>
FRS_INLINE Uint<L> maskOfEntry(Uint<L> index, int entry) {
  return L::opaque(Uint<L>(index == entry));
}

// out = table[index], for a table of N-limb entries.
template <class L, int N>
FRS_OUTLINE void select(Limb<L>* out, const Limb<L>* table, int entries, const Uint<L>& index) {
  // Where no tile of the registers' size divides N, the last overlaps the one before.
  constexpr int kTiles = (N + L::kSelectTile - 1) / L::kSelectTile;
  constexpr int K = (N + kTiles - 1) / kTiles;
  FRS_LOOP
  for (int tile = 0; tile < kTiles; tile++) {
    const int base = tile + 1 < kTiles ? tile * K : N - K;
    Uint<L> chosen[K];
    FRS_UNROLL
    for (int k = 0; k < K; k++) chosen[k] = Uint<L>{};
    FRS_LOOP
    for (int entry = 0; entry < entries; entry++) {
      const Uint<L> mask = maskOfEntry<L>(index, entry);
      FRS_UNROLL
      for (int k = 0; k < K; k++) chosen[k] |= Uint<L>(table[entry * N + base + k]) & mask;
    }
    FRS_UNROLL
    for (int k = 0; k < K; k++) out[base + k] = Limb<L>(chosen[k]);
  }
}

// A side job that selects among `Count` entries of `Planes` N-limb numbers each, from entry `first` on. Lanes whose
// index is elsewhere keep what `out` holds. It needs no multiplier, so between a reduction's rows it is almost free.
template <class L, int N, int Planes, int Count>
struct PartialScan {
  Uint<L> index;
  Limb<L>* out;
  const Limb<L>* table;
  int first;

  FRS_INLINE auto start() const {
    struct Rows {
      FRS_INLINE void operator()(int row) const {
        FRS_UNROLL
        for (int plane = 0; plane < Planes; plane++) {
          const int limb = plane * N + row;
          Uint<L> chosen = Uint<L>(out[limb]);
          FRS_UNROLL
          for (int e = 0; e < Count; e++) chosen = L::blend(chosen, masks[e], entries[e * Planes * N + limb]);
          out[limb] = Limb<L>(chosen);
        }
      }
      Limb<L>* out;
      const Limb<L>* entries;
      Uint<L> masks[Count];
    } rows{out, table + first * Planes * N, {}};
    FRS_UNROLL
    for (int e = 0; e < Count; e++) rows.masks[e] = maskOfEntry<L>(index, first + e);
    return rows;
  }
};

}  // namespace frs::kernel
