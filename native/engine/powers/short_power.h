// Powers by exponents of a few bits, where a window table and a modulus's constants would cost more than the power.
#pragma once

#include "engine/powers/lanes.h"

namespace frs {

// out = b^exponent·R, for a base b·R and exponents above 0. The time depends on the exponents, which are public, and on
// nothing else. The four registers differ, and `one` holds R.
void raiseVarTime(Arithmetic& batch, Register out, Register base, Register one, Register scratch,
                  const LaneSpans& exponents);

// The exponent's length is public, and its bits are not.
struct ShortPower {
  // In: the base, below the modulus. Out: the power, with as many words as the modulus.
  Words* value;
  Word exponent;
  unsigned bits;
  const Modulus* modulus;
};

// One lane for each. If it throws, no value has changed.
void shortPowers(Batch& batch, const ShortPower* operations, unsigned count);

// Computes one short power with OpenSSL.
void shortPowerScalar(const ShortPower& operation);

}  // namespace frs
