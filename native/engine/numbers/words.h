// Fixed-width arithmetic on 64-bit words, for the little that happens outside the lanes.
// Counts are public. Unless a name says VarTime, no branch or address depends on a value.
#pragma once

#include <cstddef>
#include <cstdint>

#include "engine/system/secret.h"

namespace frs {

struct Bytes {
  const std::uint8_t* data = nullptr;
  std::size_t size = 0;
};

inline Bytes bytesOf(const SecretBytes& bytes) { return {bytes.data(), bytes.size()}; }

using Wide = __uint128_t;

// All ones for 1, zero for 0. The compiler is not told, so it cannot make a branch of a blend.
inline Word maskOf(Word bit) {
  Word mask = -bit;
  asm("" : "+r"(mask));
  return mask;
}

inline Word addWithCarry(Word a, Word b, Word& carry) {
  const Wide sum = Wide{a} + b + carry;
  carry = Word(sum >> kWordBits);
  return Word(sum);
}

inline Word subtractWithBorrow(Word a, Word b, Word& borrow) {
  const Wide difference = Wide{a} - b - borrow;
  borrow = Word(difference >> kWordBits) & 1;
  return Word(difference);
}

// 1/odd modulo 2^64. An odd number is its own inverse to 3 bits, and each of Newton's steps doubles that.
constexpr Word inverseOfWord(Word odd) {
  Word inverse = odd;
  for (unsigned bits = 3; bits < kWordBits; bits *= 2) inverse *= 2 - odd * inverse;
  return inverse;
}

constexpr std::size_t wordsForBits(std::size_t bits) { return (bits + kWordBits - 1) / kWordBits; }

// Big-endian bytes, both ways. Writing pads with zeros or drops the words that do not fit.
Words fromBytes(Bytes bytes);
void toBytes(std::uint8_t* out, std::size_t size, Span number);
SecretBytes toBytes(std::size_t size, Span number);

// `number` padded or cut to `count` words.
Words resized(Span number, std::size_t count);

std::size_t bitLengthVarTime(Span number);
// Reveals the length and the lowest bit.
bool isOddAboveOne(Span number);

// 1 where a < b, or a == b; otherwise 0. The counts may differ.
Word isLess(Span a, Span b);
Word isEqual(Span a, Span b);

// out = value where `condition` is 1, and nothing changes where it is 0.
void copyIf(Word condition, Word* out, Span value);

// a += b or a -= b where `condition` is 1, for equal widths. They return the carry or the borrow.
Word addIf(Word condition, Words& a, const Words& b);
Word subtractIf(Word condition, Words& a, const Words& b);

void decrement(Words& number);

// out[0, a.count + b.count) = a·b + addend, which must fit. `out` overlaps neither factor.
void multiplyAdd(Word* out, Span a, Span b, Span addend);
Words product(Span a, Span b);

// Montgomery arithmetic modulo an odd n, with R = 2^(64·count). Numbers have `count` words; results are below n.
// An output may be an input. An object serves one thread at a time.
class WordMontgomery {
 public:
  WordMontgomery(Span n, std::size_t count);

  // out = t / R, for t < n·R.
  void reduce(Word* out, Span t);
  // out = a·b / R, for any a and b < n.
  void multiply(Word* out, const Word* a, const Word* b);
  // out = a·a / R, a + b and a - b, for a and b below n.
  void square(Word* out, const Word* a);
  void add(Word* out, const Word* a, const Word* b);
  void subtract(Word* out, const Word* a, const Word* b);

 private:
  // A FixedCount other than 0 is the count, known at compile time.
  template <std::size_t FixedCount, class AddColumn>
  void scanColumns(Word* out, AddColumn addColumn);
  template <std::size_t FixedCount>
  void squareColumns(Word* out, const Word* a);
  void subtractIfAbove(Word* out, const Word* value, Word carry);

  Words n_;
  Words scratch_;
  Word negatedInverse_;
};

}  // namespace frs
