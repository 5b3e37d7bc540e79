#include "engine/numbers/divisors.h"

#include <doctest/doctest.h>

#include "engine/numbers/bignum.h"

namespace frs::test {
namespace {

bool equals(const Words& words, const Bignum& number) {
  return BN_cmp(toBignum(spanOf(words)).get(), number.get()) == 0;
}

// Random, or with runs of ones and zeros, which make the longest carries and the most steps.
Words operand(unsigned round, std::size_t count) {
  Words words = randomWords(count);
  for (Word& word : words) {
    if (round % 3 == 0 && word % 4 != 0) word = word % 8 < 4 ? 0 : ~Word{0};
  }
  if (round % 5 == 0) words.back() >>= round % 61;
  return words;
}

TEST_CASE("division agrees with OpenSSL") {
  for (unsigned round = 0; round < 3000; round++) {
    const Words a = operand(round, 1 + round % 5);
    Words b = operand(round / 2, 1 + round % 4);
    b[0] |= 1;
    const Bignum rest = toBignum();
    BN_mod(rest.get(), toBignum(spanOf(a)).get(), toBignum({b.data(), 1}).get(), newContext().get());
    CHECK(equals({remainderByWord(spanOf(a), b[0])}, rest));
    CHECK(isEqual(spanOf(divideExactly(spanOf(product(spanOf(a), spanOf(b))), spanOf(b))), spanOf(a)));

    const Word twos = Word{1} << round % kWordBits;
    CHECK(isEqual(spanOf(oddPart(spanOf(product(spanOf(b), {&twos, 1})))), spanOf(b)));

    b.back() |= Word{1} << (kWordBits - 1);
    // One below a multiple makes the guessed digits furthest off.
    Words nearMultiple = product(spanOf(a), spanOf(b));
    decrement(nearMultiple);
    for (const Words& dividend : {a, nearMultiple}) {
      BN_mod(rest.get(), toBignum(spanOf(dividend)).get(), toBignum(spanOf(b)).get(), newContext().get());
      CHECK(equals(remainder(spanOf(dividend), spanOf(b)), rest));
    }
  }
}

TEST_CASE("Euclid's algorithm agrees with OpenSSL") {
  const BignumContext context = newContext();
  for (unsigned round = 0; round < 1000; round++) {
    const std::size_t count = round % 50 == 1 ? 64 : 1 + round % 7;
    Words a = operand(round, count), b = operand(round / 2, count);
    b[0] |= 3;
    if (round % 11 == 0) {
      const Word shared = randomWords(1)[0] | 1;
      for (Words* number : {&a, &b}) *number = product(spanOf(*number), {&shared, 1});
    }
    const Bignum value = toBignum(spanOf(a)), modulus = toBignum(spanOf(b)), expected = toBignum();
    const Euclid found = euclid(spanOf(a), spanOf(b));
    BN_gcd(expected.get(), value.get(), modulus.get(), context.get());
    CHECK(equals(found.gcd, expected));
    if (BN_is_one(expected.get()) == 0) continue;
    BN_mod_inverse(expected.get(), value.get(), modulus.get(), context.get());
    CHECK(equals(found.inverse, expected));
  }
}

}  // namespace
}  // namespace frs::test
