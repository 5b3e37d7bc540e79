// Between one array of words per lane and word-sliced limbs: the paper's expand and contract.
#pragma once

#include "kernel/batch.h"
#include "kernel/limbs.h"

namespace frs::kernel {

// Reads the same bit field of every lane's number. Positions are public.
template <class L>
class BitReader {
 public:
  FRS_INLINE explicit BitReader(const Span* numbers) : numbers_(numbers) {}

  // For 0 < width < 64. Bits past a number's end are zero.
  FRS_INLINE Uint<L> read(std::size_t position, unsigned width) {
    const unsigned shift = position % kWordBits;
    Uint<L> bits = word(position / kWordBits) >> shift;
    if (shift + width > kWordBits) bits |= word(position / kWordBits + 1) << (kWordBits - shift);
    return bits & ((Word{1} << width) - 1);
  }

 private:
  FRS_INLINE Uint<L> word(std::size_t index) {
    const std::size_t slot = index % 2;
    if (indices_[slot] != index) {
      Uint<L> words{};
      FRS_UNROLL
      for (unsigned lane = 0; lane < L::kLanes; lane++) {
        words[lane] = index < numbers_[lane].count ? numbers_[lane].words[index] : 0;
      }
      indices_[slot] = index;
      words_[slot] = words;
    }
    return words_[slot];
  }

  Uint<L> words_[2] = {};
  std::size_t indices_[2] = {~std::size_t{0}, ~std::size_t{0}};
  const Span* numbers_;
};

// Writes N normal limbs. Each number must leave the top bit of the top limb clear.
template <class L, int N>
FRS_OUTLINE void expand(Limb<L>* out, const Span* numbers) {
  BitReader<L> reader(numbers);
  FRS_LOOP
  for (int i = 0; i < N; i++) out[i] = L::fromInteger(reader.read(std::size_t(i) * L::kLimbBits, L::kLimbBits));
  if constexpr (L::kSignedFactors) sum<L, N>(out, [&](int i) { return out[i]; });
}

// Carries term(i) into unsigned digits, and returns all ones in the lanes where the sum is negative.
template <class L, int N, class Term>
FRS_INLINE Uint<L> toDigits(Uint<L>* out, Term term) {
  Uint<L> carry{};
  FRS_LOOP
  for (int i = 0; i < N; i++) {
    carry += term(i);
    out[i] = carry & ((Word{1} << L::kLimbBits) - 1);
    carry = Uint<L>(typename L::Int(carry) >> L::kLimbBits);
  }
  return signMask<L>(carry);
}

// Writes a mod n as `count` words per lane, for a in [-Bound·n, Bound·n). Bound is a power of two.
template <class L, int N, int Bound>
FRS_OUTLINE void contract(Word* const* out, std::size_t count, const Limb<L>* a, const Limb<L>* n) {
  Uint<L> digits[N], less[N];
  const Uint<L> negative = toDigits<L, N>(digits, [&](int i) { return L::toInteger(a[i]); });
  int shift = __builtin_ctz(Bound);
  if constexpr (L::kSignedFactors) {
    toDigits<L, N>(digits, [&](int i) { return digits[i] + ((L::toInteger(n[i]) << shift) & negative); });
  }
  while (shift-- > 0) {
    const Uint<L> below = toDigits<L, N>(less, [&](int i) { return digits[i] - (L::toInteger(n[i]) << shift); });
    for (int i = 0; i < N; i++) digits[i] = (digits[i] & below) | (less[i] & ~below);
  }

  for (std::size_t index = 0; index < count; index++) {
    const std::size_t start = index * kWordBits;
    Uint<L> words{};
    for (std::size_t i = start / L::kLimbBits; i < N && i * L::kLimbBits < start + kWordBits; i++) {
      const std::size_t position = i * L::kLimbBits;
      words |= position >= start ? digits[i] << (position - start) : digits[i] >> (start - position);
    }
    FRS_UNROLL
    for (unsigned lane = 0; lane < L::kLanes; lane++) out[lane][index] = words[lane];
  }
}

}  // namespace frs::kernel
