// Constant-time fixed-window exponentiation, left to right (Algorithm 7). The sequence of operations depends on `bits`
// alone. The top window, which the paper's loop bounds skip, takes the bits that do not fill a whole one.
#pragma once

#include "kernel/convert.h"
#include "kernel/modulus.h"
#include "kernel/select.h"

namespace frs::kernel {

template <class M, int Width>
class FixedWindow {
 public:
  using Arithmetic = M;
  using L = typename M::Lanes;
  static constexpr int N = M::kLimbs;

  // `out` may be `base` or `one`.
  void power(Limb<L>* out, const Limb<L>* base, const Limb<L>* one, const Span* exponents, std::size_t bits,
             const Moduli<L, N>& moduli) {
    copyLimbs<L, N>(entry(0), one);
    copyLimbs<L, N>(entry(1), base);
    for (int i = 2; i < kEntries; i += 2) {
      M::square(entry(i), entry(i / 2), moduli);
      M::multiply(entry(i + 1), entry(i), entry(1), moduli);
    }

    BitReader<L> reader(exponents);
    std::size_t position = (bits - 1) / Width * Width;
    select<L, N>(out, table_, kEntries, reader.read(position, Width));
    while (position > 0) {
      position -= Width;
      Limb<L> factor[N];
      FRS_LOOP
      for (int i = 0; i < Width; i++) M::square(out, out, moduli);
      select<L, N>(factor, table_, kEntries, reader.read(position, Width));
      M::multiply(out, out, factor, moduli);
    }
  }

 private:
  static constexpr int kEntries = 1 << Width;

  Limb<L>* entry(int i) { return table_ + i * N; }

  Limb<L> table_[kEntries * N];
};

}  // namespace frs::kernel
