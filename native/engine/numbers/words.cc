#include "engine/numbers/words.h"

#include <algorithm>
#include <cstring>

namespace frs {
namespace {

Word wordAt(Span number, std::size_t index) { return index < number.count ? number.words[index] : 0; }

// Calls step(i) for from <= i < to. `Unrolled` is for bounds that are constants once everything is inlined.
template <bool Unrolled, class Step>
void forEach(std::size_t from, std::size_t to, Step step) {
  if constexpr (Unrolled) {
#pragma GCC unroll 16
    for (std::size_t i = from; i < to; i++) step(i);
  } else {
#pragma GCC unroll 1
    for (std::size_t i = from; i < to; i++) step(i);
  }
}

// The three-word sum of one column of a product. Assembly keeps its carries in the flags.
struct Accumulator {
  Word low = 0;
  Word middle = 0;
  Word high = 0;

  void add(Word addLow, Word addMiddle = 0, Word addHigh = 0) {
    asm("add %3, %0\n\tadc %4, %1\n\tadc %5, %2"
        : "+&r"(low), "+&r"(middle), "+r"(high)
        : "re"(addLow), "re"(addMiddle), "re"(addHigh)
        : "cc");
  }

  void addProduct(Word a, Word b) {
    const Wide product = Wide{a} * b;
    add(Word(product), Word(product >> kWordBits));
  }

  // Adds a[i]·b[column - i] for from <= i < to.
  template <bool Unrolled = false>
  void addProducts(const Word* a, const Word* b, std::size_t column, std::size_t from, std::size_t to) {
    const auto step = [&](std::size_t i) { addProduct(a[i], b[column - i]); };
    if constexpr (Unrolled) {
      forEach<true>(from, to, step);
    } else {
#pragma GCC unroll 4
      for (std::size_t i = from; i < to; i++) step(i);
    }
  }

  Word shift() {
    const Word leaving = low;
    *this = {middle, high, 0};
    return leaving;
  }
};

}  // namespace

Words fromBytes(Bytes bytes) {
  Words number(wordsForBits(8 * bytes.size));
  std::size_t done = 0;
  for (; done + sizeof(Word) <= bytes.size; done += sizeof(Word)) {
    Word word = 0;
    std::memcpy(&word, bytes.data + (bytes.size - done - sizeof word), sizeof word);
    number[done / sizeof word] = __builtin_bswap64(word);
  }
  for (std::size_t i = 0; i < bytes.size - done; i++) number.back() = number.back() << 8 | bytes.data[i];
  return number;
}

void toBytes(std::uint8_t* out, std::size_t size, Span number) {
  std::size_t done = 0;
  for (; done + sizeof(Word) <= size; done += sizeof(Word)) {
    const Word word = __builtin_bswap64(wordAt(number, done / sizeof(Word)));
    std::memcpy(out + (size - done - sizeof word), &word, sizeof word);
  }
  Word top = wordAt(number, done / sizeof(Word));
  for (; done < size; done++, top >>= 8) out[size - 1 - done] = std::uint8_t(top);
}

SecretBytes toBytes(std::size_t size, Span number) {
  SecretBytes bytes(size);
  toBytes(bytes.data(), size, number);
  return bytes;
}

Words resized(Span number, std::size_t count) {
  Words out(count);
  std::copy_n(number.words, std::min(count, number.count), out.begin());
  return out;
}

std::size_t bitLengthVarTime(Span number) {
  for (std::size_t i = number.count; i > 0; i--) {
    if (number.words[i - 1] != 0) return i * kWordBits - __builtin_clzll(number.words[i - 1]);
  }
  return 0;
}

bool isOddAboveOne(Span number) { return bitLengthVarTime(number) > 1 && (number.words[0] & 1) != 0; }

Word isLess(Span a, Span b) {
  Word borrow = 0;
  for (std::size_t i = 0; i < std::max(a.count, b.count); i++) subtractWithBorrow(wordAt(a, i), wordAt(b, i), borrow);
  return borrow;
}

Word isEqual(Span a, Span b) {
  Word difference = 0;
  for (std::size_t i = 0; i < std::max(a.count, b.count); i++) difference |= wordAt(a, i) ^ wordAt(b, i);
  return (~difference & (difference - 1)) >> (kWordBits - 1);
}

void copyIf(Word condition, Word* out, Span value) {
  const Word mask = maskOf(condition);
  for (std::size_t i = 0; i < value.count; i++) out[i] = (value.words[i] & mask) | (out[i] & ~mask);
}

Word addIf(Word condition, Words& a, const Words& b) {
  const Word mask = maskOf(condition);
  Word carry = 0;
  for (std::size_t i = 0; i < a.size(); i++) a[i] = addWithCarry(a[i], b[i] & mask, carry);
  return carry;
}

Word subtractIf(Word condition, Words& a, const Words& b) {
  const Word mask = maskOf(condition);
  Word borrow = 0;
  for (std::size_t i = 0; i < a.size(); i++) a[i] = subtractWithBorrow(a[i], b[i] & mask, borrow);
  return borrow;
}

void decrement(Words& number) {
  Word borrow = 1;
  for (Word& word : number) word = subtractWithBorrow(word, 0, borrow);
}

void multiplyAdd(Word* out, Span a, Span b, Span addend) {
  Accumulator sum;
  for (std::size_t column = 0; column < a.count + b.count; column++) {
    sum.add(wordAt(addend, column));
    sum.addProducts(a.words, b.words, column, column < b.count ? 0 : column - b.count + 1,
                    std::min(column + 1, a.count));
    out[column] = sum.shift();
  }
}

Words product(Span a, Span b) {
  Words out(a.count + b.count);
  multiplyAdd(out.data(), a, b, {});
  return out;
}

WordMontgomery::WordMontgomery(Span n, std::size_t count)
    : n_(resized(n, count)), scratch_(count), negatedInverse_(-inverseOfWord(n.words[0])) {}

// Product scanning. Column count + i is the first that no longer needs quotient digit i, so it takes that digit's
// place.
template <std::size_t FixedCount, class AddColumn>
void WordMontgomery::scanColumns(Word* out, AddColumn addColumn) {
  constexpr bool kUnrolled = FixedCount != 0;
  const std::size_t count = kUnrolled ? FixedCount : n_.size();
  const Word* n = n_.data();
  Word* q = scratch_.data();
  Accumulator sum;
  forEach<kUnrolled>(0, count, [&](std::size_t column) {
    addColumn(sum, column, 0, column + 1);
    sum.addProducts<kUnrolled>(q, n, column, 0, column);
    q[column] = sum.low * negatedInverse_;
    sum.addProduct(q[column], n[0]);
    sum.shift();
  });
  forEach<kUnrolled>(count, 2 * count, [&](std::size_t column) {
    addColumn(sum, column, column - count + 1, count);
    sum.addProducts<kUnrolled>(q, n, column, column - count + 1, count);
    q[column - count] = sum.shift();
  });
  subtractIfAbove(out, q, sum.low);
}

[[gnu::flatten]] void WordMontgomery::reduce(Word* out, Span t) {
  scanColumns<0>(out,
                 [t](Accumulator& sum, std::size_t column, std::size_t, std::size_t) { sum.add(wordAt(t, column)); });
}

[[gnu::flatten]] void WordMontgomery::multiply(Word* out, const Word* a, const Word* b) {
  scanColumns<0>(out, [a, b](Accumulator& sum, std::size_t column, std::size_t from, std::size_t to) {
    sum.addProducts(a, b, column, from, to);
  });
}

template <std::size_t FixedCount>
[[gnu::flatten]] void WordMontgomery::squareColumns(Word* out, const Word* a) {
  scanColumns<FixedCount>(out, [a](Accumulator& sum, std::size_t column, std::size_t from, std::size_t /*to*/) {
    Accumulator cross;
    cross.addProducts<FixedCount != 0>(a, a, column, from, (column + 1) / 2);
    sum.add(cross.low, cross.middle, cross.high);
    if (column % 2 == 0) cross.addProduct(a[column / 2], a[column / 2]);
    sum.add(cross.low, cross.middle, cross.high);
  });
}

// Blinding and the check are mostly squarings, and they are a notable share of a lone operation only at RSA-2048.
void WordMontgomery::square(Word* out, const Word* a) {
  constexpr std::size_t kCommonCount = 1024 / kWordBits;
  if (n_.size() == kCommonCount) {
    squareColumns<kCommonCount>(out, a);
  } else {
    squareColumns<0>(out, a);
  }
}

void WordMontgomery::add(Word* out, const Word* a, const Word* b) {
  Word carry = 0;
  for (std::size_t i = 0; i < n_.size(); i++) scratch_[i] = addWithCarry(a[i], b[i], carry);
  subtractIfAbove(out, scratch_.data(), carry);
}

void WordMontgomery::subtract(Word* out, const Word* a, const Word* b) {
  Word borrow = 0;
  for (std::size_t i = 0; i < n_.size(); i++) out[i] = subtractWithBorrow(a[i], b[i], borrow);
  const Word negative = maskOf(borrow);
  Word carry = 0;
  for (std::size_t i = 0; i < n_.size(); i++) out[i] = addWithCarry(out[i], n_[i] & negative, carry);
}

// out = (value + carry·R) mod n, for a sum below 2n. `out` is not `value`.
void WordMontgomery::subtractIfAbove(Word* out, const Word* value, Word carry) {
  Word borrow = 0;
  for (std::size_t i = 0; i < n_.size(); i++) out[i] = subtractWithBorrow(value[i], n_[i], borrow);
  const Word keep = maskOf(borrow & ~carry);
  for (std::size_t i = 0; i < n_.size(); i++) out[i] = (value[i] & keep) | (out[i] & ~keep);
}

}  // namespace frs
