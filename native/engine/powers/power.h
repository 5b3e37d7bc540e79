// Plain modular exponentiation. With no inverse exponent at hand, it is neither blinded nor checked.
#pragma once

#include "engine/system/secret.h"

namespace frs {

// The lengths in words are public, and so are the modulus's length in bits and its parity.
struct PowerOperation {
  // In: the base, below the modulus. Out: the power, with as many words as the modulus.
  Words* value;
  Span exponent;
  Span modulus;
};

// kSizeClasses for a modulus that only the scalar path takes: an even one, 1, or one that is too long.
unsigned powerSizeClass(Span modulus);

// One lane for each operation. The moduli fit the batch's size class. If it throws, no value has changed.
void powers(Batch& batch, const PowerOperation* operations, unsigned count);

// For any modulus above 0. With an even one the time depends on the operands.
void powerScalar(const PowerOperation& operation);

// For operands that are all public, and any modulus above 0. A short exponent takes little time.
void powerPublicVarTime(const PowerOperation& operation);

}  // namespace frs
