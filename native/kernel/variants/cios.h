// CIOS Montgomery multiplication (Algorithm 4): each row of the product is followed by one step of the reduction.
// It has no dedicated squaring. Its contract is that of montgomery.h.
#pragma once

#include "kernel/montgomery.h"
#include "kernel/reduce_word_serial.h"

namespace frs::kernel {

template <class L, int N>
struct Cios : Montgomery<L, N, WordSerial> {
  FRS_OUTLINE static void multiply(Limb<L>* out, const Limb<L>* a, const Limb<L>* b, const Moduli<L, N>& moduli) {
    Column<L> y[N + 1];
    FRS_UNROLL
    for (int k = 0; k < N; k++) y[k] = L::open(Limb<L>{});
    FRS_LOOP
    for (int i = 0; i < N; i++) {
      y[N] = L::open(Limb<L>{});
      const Limb<L>* row = reread(b);
      const Limb<L>* n = reread(moduli.n);
      FRS_UNROLL
      for (int k = 0; k < N; k++) L::multiplyAdd(y[k], y[k + 1], a[i], row[k]);
      const Limb<L> q = L::cancel(y[0], y[1], n[0], moduli.negatedInverse[0]);
      FRS_UNROLL
      for (int k = 1; k < N; k++) L::multiplyAdd(y[k], y[k + 1], q, n[k]);
      FRS_UNROLL
      for (int k = 0; k < N; k++) y[k] = y[k + 1];
      if constexpr (L::kCapacity != 0) {
        if ((i + 1) % (L::kCapacity / 2) == 0) fold(y);
      }
    }
    fold(y);
    FRS_UNROLL
    for (int k = 0; k < N; k++) out[k] = L::valueOf(y[k]);
  }

  FRS_INLINE static void square(Limb<L>* out, const Limb<L>* a, const Moduli<L, N>& moduli) {
    multiply(out, a, a, moduli);
  }

 private:
  FRS_INLINE static void fold(Column<L>* y) {
    FRS_UNROLL
    for (int k = 0; k < N - 1; k++) y[k] = L::open(L::carry(y[k], y[k + 1]));
  }
};

}  // namespace frs::kernel
