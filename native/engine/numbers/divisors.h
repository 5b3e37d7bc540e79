// Division and Euclid's algorithm for key generation. The number of steps goes by the operands' widths, so no branch or
// address depends on a value.
#pragma once

#include "engine/numbers/words.h"

namespace frs {

// For a divisor above 0.
Word remainderByWord(Span dividend, Word divisor);

// For a divisor whose top bit is set.
Words remainder(Span dividend, Span fullDivisor);

// For a dividend that is a multiple of the divisor. The quotient is as wide as the dividend.
Words divideExactly(Span dividend, Span oddDivisor);

struct Euclid {
  Words gcd;
  // Meaningful where the gcd is 1.
  Words inverse;
};

// For an odd modulus above 1, and a value that is no wider.
Euclid euclid(Span value, Span oddModulus);

// The number divided by the greatest power of two that divides it. Its lowest word is not 0.
Words oddPart(Span number);

}  // namespace frs
