// Division and Euclid's algorithm for key generation. They take one step for each bit of their operands' widths, so no
// branch or address depends on a value.
#pragma once

#include "engine/numbers/words.h"

namespace frs {

struct Division {
  // As wide as the dividend, and as the divisor.
  Words quotient, remainder;
};

// For a divisor above 0.
Division divide(Span dividend, Span divisor);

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
