// Linear-time operations on N-limb numbers. An output may be one of the inputs.
#pragma once

#include "kernel/support.h"

namespace frs::kernel {

template <class L, Carries C>
FRS_INLINE Limb<L> closeColumn(Column<L> here, Column<L>& next) {
  if constexpr (C == Carries::kPropagated) {
    return L::carry(here, next);
  } else {
    return L::defer(here, next);
  }
}

// out[i] = term(i), with carries. Returns the carry out of the last limb.
template <class L, int N, Carries C, class Term>
FRS_INLINE Column<L> sumModulo(Limb<L>* out, Term term) {
  Column<L> carry = L::open(Limb<L>{});
  for (int i = 0; i < N; i++) {
    Column<L> here = L::open(term(i) + L::valueOf(carry));
    carry = L::open(Limb<L>{});
    out[i] = closeColumn<L, C>(here, carry);
  }
  return carry;
}

// As sumModulo, but the top limb keeps what is left, and with it the sign.
template <class L, int N, Carries C = Carries::kPropagated, class Term>
FRS_INLINE void sum(Limb<L>* out, Term term) {
  const Column<L> carry = sumModulo<L, N - 1, C>(out, term);
  out[N - 1] = term(N - 1) + L::valueOf(carry);
}

template <class L, int N>
FRS_INLINE void copyLimbs(Limb<L>* out, const Limb<L>* a) {
  for (int i = 0; i < N; i++) out[i] = a[i];
}

// All ones in the lanes where a two's-complement value is negative.
template <class L>
FRS_INLINE Uint<L> signMask(Uint<L> value) {
  return L::opaque(Uint<L>(typename L::Int(value) >> 63));
}

}  // namespace frs::kernel
