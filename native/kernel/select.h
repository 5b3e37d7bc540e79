// Constant-time table selection, with a different secret index in each lane.
#pragma once

#include "kernel/support.h"

namespace frs::kernel {

// Every entry is loaded in full and blended in registers. The mask is made opaque so that the compiler cannot turn the
// blend into a masked load, whose memory traffic could follow the index.
template <class L, int K>
FRS_OUTLINE void selectTile(Limb<L>* out, const Limb<L>* table, int stride, int entries, Uint<L> index) {
  Uint<L> chosen[K];
  FRS_UNROLL
  for (int k = 0; k < K; k++) chosen[k] = Uint<L>{};
  FRS_LOOP
  for (int entry = 0; entry < entries; entry++, table += stride, index -= 1) {
    const Uint<L> mask = L::opaque(Uint<L>(index == 0));
    FRS_UNROLL
    for (int k = 0; k < K; k++) chosen[k] |= Uint<L>(table[k]) & mask;
  }
  FRS_UNROLL
  for (int k = 0; k < K; k++) out[k] = Limb<L>(chosen[k]);
}

// out = table[index], for a table of N-limb entries.
template <class L, int N>
FRS_INLINE void select(Limb<L>* out, const Limb<L>* table, int entries, Uint<L> index) {
  constexpr int K = kTile<L, N>;
  for (int base = 0; base < N; base += K) selectTile<L, K>(out + base, table + base, N, entries, index);
}

}  // namespace frs::kernel
