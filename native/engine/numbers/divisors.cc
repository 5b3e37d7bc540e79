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

void swapIf(Word condition, Words& a, Words& b) {
  const Word mask = maskOf(condition);
  for (std::size_t i = 0; i < a.size(); i++) {
    const Word difference = (a[i] ^ b[i]) & mask;
    a[i] ^= difference;
    b[i] ^= difference;
  }
}

}  // namespace

Division divide(Span dividend, Span divisor) {
  // The remainder is doubled before it is reduced, so it needs a spare word.
  const Words wide = resized(divisor, divisor.count + 1);
  Words quotient(dividend.count), rest(wide.size());
  for (std::size_t bit = dividend.count * kWordBits; bit-- > 0;) {
    Word entering = dividend.words[bit / kWordBits] >> bit % kWordBits & 1;
    for (Word& word : rest) entering = std::exchange(word, word << 1 | entering) >> (kWordBits - 1);
    const Word fits = isLess(spanOf(rest), spanOf(wide)) ^ 1;
    subtractIf(fits, rest, wide);
    quotient[bit / kWordBits] |= fits << bit % kWordBits;
  }
  return {std::move(quotient), resized(spanOf(rest), divisor.count)};
}

// The binary algorithm. Throughout, b is odd, a = u·value and b = v·value modulo m. Each step shortens a or b by a
// bit, so after both widths a is 0 and b is the gcd.
Euclid euclid(Span value, Span oddModulus) {
  const Words m = resized(oddModulus, oddModulus.count);
  Words a = resized(value, m.size()), b = m, u(m.size()), v(m.size());
  u[0] = 1;
  for (std::size_t step = 0; step < 2 * m.size() * kWordBits; step++) {
    const Word odd = a[0] & 1;
    const Word swap = odd & isLess(spanOf(a), spanOf(b));
    swapIf(swap, a, b);
    swapIf(swap, u, v);
    subtractIf(odd, a, b);
    addIf(subtractIf(odd, u, v), u, m);
    shiftRight(a, 1);
    shiftRight(u, 1, addIf(u[0] & 1, u, m));
  }
  return {std::move(b), std::move(v)};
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
