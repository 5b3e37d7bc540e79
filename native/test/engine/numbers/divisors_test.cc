#include "engine/numbers/divisors.h"

#include <doctest/doctest.h>

#include <algorithm>

#include "engine/numbers/bignum.h"

namespace frs::test {
namespace {

bool equals(const Words& words, const Bignum& number) {
  return BN_cmp(toBignum(spanOf(words)).get(), number.get()) == 0;
}

TEST_CASE("division and Euclid's algorithm agree with OpenSSL") {
  const BignumContext context = newContext();
  for (unsigned round = 0; round < 200; round++) {
    Words a = randomWords(1 + round % 5), b = randomWords(1 + round % 3);
    if (round % 7 == 0) std::fill(a.begin(), a.end(), round % 2 == 0 ? ~Word{0} : 0);
    if (round % 11 == 0) std::fill(b.begin(), b.end(), ~Word{0});
    b.back() >>= round % 61;
    b[0] |= 3;
    const Bignum quotient = toBignum(), rest = toBignum(), gcd = toBignum();
    BN_div(quotient.get(), rest.get(), toBignum(spanOf(a)).get(), toBignum(spanOf(b)).get(), context.get());
    const Division division = divide(spanOf(a), spanOf(b));
    CHECK((equals(division.quotient, quotient) && equals(division.remainder, rest)));

    a.resize(b.size());
    BN_gcd(gcd.get(), toBignum(spanOf(a)).get(), toBignum(spanOf(b)).get(), context.get());
    const Euclid found = euclid(spanOf(a), spanOf(b));
    CHECK(equals(found.gcd, gcd));
    if (BN_is_one(gcd.get()) != 0)
      CHECK(equals(divide(spanOf(product(spanOf(a), spanOf(found.inverse))), spanOf(b)).remainder, gcd));

    const Word twos = Word{1} << round % kWordBits;
    CHECK(isEqual(spanOf(oddPart(spanOf(product(spanOf(b), {&twos, 1})))), spanOf(b)));
  }
}

}  // namespace
}  // namespace frs::test
