#include "engine/numbers/divisors.h"

#include <utility>

namespace frs {
namespace {

// Shifts by 1 to 63 bits, and fills the top from the low bits of `entering`.
void shiftRight(Words& number, unsigned bits, Word entering = 0) {
  for (std::size_t i = 0; i < number.size(); i++) {
    number[i] = number[i] >> bits | (i + 1 < number.size() ? number[i + 1] : entering) << (kWordBits - bits);
  }
}

// The quotient of high·2^64 + low, for a `high` below the divisor, which becomes the remainder. It goes a bit at a
// time, as the time of the CPU's own division may depend on the values.
Word divideTwoWords(Word& high, Word low, Word divisor) {
  for (unsigned bit = 0; bit < kWordBits; bit++) {
    Word borrow = 0;
    const Word less = subtractWithBorrow(high << 1 | low >> (kWordBits - 1), divisor, borrow);
    const Word isShort = borrow & ~(high >> (kWordBits - 1));
    high = less + (divisor & maskOf(isShort));
    low = low << 1 | (isShort ^ 1);
  }
  return low;
}

// Euclid's numbers below are signed, in two's complement.
Word signOf(Word top) { return top >> (kWordBits - 1); }

void negateIf(Word condition, Words& number) {
  const Word mask = maskOf(condition);
  for (Word& word : number) word = addWithCarry(word ^ mask, 0, condition);
}

// So many steps depend on the lowest words alone, and keep the factors within a signed word.
constexpr unsigned kStepsAtOnce = 62;

// What those steps do to one of the two numbers: it becomes (ofFirst·f + ofSecond·g) / 2^62. The magnitudes of the two
// factors add up to at most 2^62.
struct Row {
  Word ofFirst, ofSecond;
};

// Bernstein and Yang's division step ("Fast constant-time gcd computation and modular inversion", 2019), for an odd f:
//
//   where delta > 0 and g is odd, (delta, f, g) first becomes (-delta, g, -f);
//   then delta grows by 1, and g becomes (g + f) / 2 if it is odd, and g / 2 if it is even.
//
// Instead of halving g's row, this doubles f's.
std::pair<Row, Row> divisionSteps(Word& delta, Word f, Word g) {
  Row first{1, 0}, second{0, 1};
  for (unsigned step = 0; step < kStepsAtOnce; step++) {
    const Word odd = maskOf(g & 1), swap = maskOf(signOf(-delta)) & odd;
    const auto apply = [&](Word& ofF, Word& ofG) {
      const Word before = ofF;
      ofF ^= (ofF ^ ofG) & swap;
      ofG += ((before ^ swap) - swap) & odd;
    };
    apply(f, g);
    apply(first.ofFirst, second.ofFirst);
    apply(first.ofSecond, second.ofSecond);
    delta = (delta ^ swap) - swap + 1;
    g >>= 1;
    first = {first.ofFirst << 1, first.ofSecond << 1};
  }
  return {first, second};
}

// (row.ofFirst·a + row.ofSecond·b + k·m) / 2^62, for the k below 2^62 that makes the division exact.
Words combine(Row row, const Words& a, const Words& b, const Words& m, Word negatedInverse) {
  const Word k = (row.ofFirst * a[0] + row.ofSecond * b[0]) * negatedInverse & ((Word{1} << kStepsAtOnce) - 1);
  const auto times = [](Word factor, Word word) { return __int128_t{std::int64_t(factor)} * word; };
  Words out(m.size());
  __int128_t sum = 0;
  for (std::size_t i = 0; i < out.size(); i++) {
    sum += times(row.ofFirst, a[i]) + times(row.ofSecond, b[i]) + times(k, m[i]);
    out[i] = Word(sum);
    sum >>= kWordBits;
  }
  shiftRight(out, kStepsAtOnce, -signOf(out.back()));
  return out;
}

}  // namespace

Word remainderByWord(Span dividend, Word divisor) {
  Word rest = 0;
  for (std::size_t i = dividend.count; i-- > 0;) divideTwoWords(rest, dividend.words[i], divisor);
  return rest;
}

// Long division. A digit guessed from the top words is at most 2 too large (Knuth, 4.3.1, theorem B).
Words remainder(Span dividend, Span fullDivisor) {
  const Word top = fullDivisor.words[fullDivisor.count - 1];
  const Words divisor = resized(fullDivisor, fullDivisor.count + 1);
  Words rest(divisor.size());
  for (std::size_t i = dividend.count; i-- > 0;) {
    rest.pop_back();
    rest.insert(rest.begin(), dividend.words[i]);
    Word high = rest.back();
    const Word isGreatest = isEqual({&high, 1}, {&top, 1});
    const Word digit = divideTwoWords(high, rest[rest.size() - 2], top) | maskOf(isGreatest);
    Word isNegative = subtractIf(1, rest, product(fullDivisor, {&digit, 1}));
    for (int pass = 0; pass < 2; pass++) isNegative ^= addIf(isNegative, rest, divisor);
  }
  return resized(spanOf(rest), fullDivisor.count);
}

// From the lowest word up: each word of the quotient is the one whose multiple of the divisor cancels a word.
Words divideExactly(Span dividend, Span oddDivisor) {
  const Word inverse = inverseOfWord(oddDivisor.words[0]);
  const Words divisor = resized(oddDivisor, dividend.count);
  Words rest = resized(dividend, dividend.count);
  for (std::size_t i = 0; i < rest.size(); i++) {
    const Word digit = rest[i] * inverse;
    Word carry = 0, borrow = 0;
    for (std::size_t j = i; j < rest.size(); j++) {
      const Wide multiple = Wide{digit} * divisor[j - i] + carry;
      rest[j] = subtractWithBorrow(rest[j], Word(multiple), borrow);
      carry = Word(multiple >> kWordBits);
    }
    rest[i] = digit;
  }
  return rest;
}

// Throughout, f = d·value and g = e·value modulo m. By the paper's theorem 11.2, (49·bits + 57) / 17 steps leave g at
// 0, and f at the gcd or its negative.
Euclid euclid(Span value, Span oddModulus) {
  const std::size_t count = oddModulus.count;
  const std::size_t rounds = (49 * count * kWordBits + 57) / 17 / kStepsAtOnce + 1;
  // A round adds at most m to the magnitudes of d and e. Two more words hold that, and the 62 bits in `combine`.
  const Words m = resized(oddModulus, count + 2);
  const Word negatedInverse = -inverseOfWord(m[0]);
  Words f = m, g = resized(value, m.size()), d(m.size()), e(m.size());
  e[0] = 1;
  Word delta = 1;
  for (std::size_t round = 0; round < rounds; round++) {
    const auto [first, second] = divisionSteps(delta, f[0], g[0]);
    for (const auto& [a, b] : {std::pair{&f, &g}, {&d, &e}}) {
      Words next = combine(first, *a, *b, m, negatedInverse);
      *b = combine(second, *a, *b, m, negatedInverse);
      *a = std::move(next);
    }
  }
  const Word isNegative = signOf(f.back());
  negateIf(isNegative, f);
  negateIf(isNegative, d);

  // |d| < 2^shift·m. Adding that makes it positive, and each subtraction then halves its bound.
  unsigned shift = kWordBits - __builtin_clzll(rounds + 1);
  const Word twos = Word{1} << shift;
  Words multiple = resized(spanOf(product(oddModulus, {&twos, 1})), m.size());
  addIf(signOf(d.back()), d, multiple);
  while (shift-- > 0) {
    shiftRight(multiple, 1);
    subtractIf(isLess(spanOf(d), spanOf(multiple)) ^ 1, d, multiple);
  }
  return {resized(spanOf(f), count), resized(spanOf(d), count)};
}

Words oddPart(Span number) {
  Words odd = resized(number, number.count);
  for (unsigned bits = kWordBits / 2; bits > 0; bits /= 2) {
    const Word low = odd[0] << (kWordBits - bits);
    Words shifted = odd;
    shiftRight(shifted, bits);
    copyIf(isEqual({&low, 1}, {}), odd.data(), spanOf(shifted));
  }
  return odd;
}

}  // namespace frs
