// Constant-time fixed-window exponentiation, left to right (Algorithm 7). The sequence of operations depends on `bits`
// alone. The top window, which the paper's loop bounds skip, takes the bits that do not fill a whole one.
#pragma once

#include "kernel/convert.h"
#include "kernel/modulus.h"
#include "kernel/select.h"

namespace frs::kernel {

// Whether the table is scanned after a window's squarings, or a part during each.
enum class Scan : bool { kApart, kOverlapped };

template <class M, int Width, Scan When = Scan::kApart>
class FixedWindow {
 public:
  using Arithmetic = M;
  using L = typename M::Lanes;
  using Constants = typename M::Constants;
  static constexpr int N = M::kVectors;
  static constexpr int kWidth = Width;
  static constexpr Scan kScan = When;

  // `out` may be `base` or `one`.
  void power(Limb<L>* out, const Limb<L>* base, const Limb<L>* one, const Span* exponents, std::size_t bits,
             const Constants& moduli) {
    fillTable(base, one, moduli);
    BitReader<L> reader(exponents);
    Limb<L> factor[kEntryLimbs];
    std::size_t position = (bits - 1) / Width * Width;
    select<L, kEntryLimbs>(factor, table_, kEntries, reader.read(position, Width));
    copyLimbs<L, N>(out, factor);
    while (position > 0) {
      position -= Width;
      squareAndSelect(out, factor, reader.read(position, Width), moduli);
      M::multiplyByEntry(out, out, factor, moduli);
    }
  }

 private:
  static constexpr int kEntries = 1 << Width;
  static constexpr int kEntryLimbs = M::kEntryLimbs;

  Limb<L>* entry(int i) { return table_ + i * kEntryLimbs; }

  void fillTable(const Limb<L>* base, const Limb<L>* one, const Constants& moduli) {
    for (int i = 0; i < kEntries; i++) {
      if (i < 2) {
        copyLimbs<L, N>(entry(i), i == 0 ? one : base);
      } else if (i % 2 == 0) {
        M::square(entry(i), entry(i / 2), moduli);
      } else {
        M::multiplyByEntry(entry(i), entry(i - 1), entry(1), moduli);
      }
      M::completeEntry(entry(i), moduli);
    }
  }

  void squareAndSelect(Limb<L>* y, Limb<L>* factor, Uint<L> index, const Constants& moduli) {
    if constexpr (When == Scan::kOverlapped) {
      constexpr int kPart = (kEntries + Width - 1) / Width;
      PartialScan<L, N, kEntryLimbs / N, kPart> scan{index, factor, table_, 0};
      FRS_LOOP
      for (int i = 0; i < Width; i++) {
        scan.first = i * kPart < kEntries - kPart ? i * kPart : kEntries - kPart;
        M::square(y, y, moduli, &scan);
      }
    } else {
      FRS_LOOP
      for (int i = 0; i < Width; i++) M::square(y, y, moduli);
      select<L, kEntryLimbs>(factor, table_, kEntries, index);
    }
  }

  Limb<L> table_[kEntries * kEntryLimbs];
};

}  // namespace frs::kernel
