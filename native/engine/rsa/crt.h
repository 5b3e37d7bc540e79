// The RSA private operation: blinding, the CRT halves in adjacent lanes, recombination and the check.
#pragma once

#include "engine/rsa/rsa_key.h"

namespace frs {

struct PrivateOperation {
  const RsaKey* key;
  // In: a number below the modulus. Out: its root where the check passed; unchanged otherwise.
  Words* value;
};

// Returns a bit for each operation that passed its check. The keys have one factor count, their factors fit the
// batch's radix, and there is a lane for each factor. Throws only for want of memory or randomness.
unsigned privateOperations(Arithmetic& batch, const PrivateOperation* operations, unsigned count);

// One operation, of any key, on this thread.
bool privateOperationScalar(const RsaKey& key, Words& value);

}  // namespace frs
