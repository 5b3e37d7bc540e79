// An RSA public key, and its operation. Everything here is public, so its time may depend on any of it.
#pragma once

#include "engine/numbers/modulus.h"

namespace frs {

// It never changes, so threads may share it.
class PublicKey {
 public:
  // Big-endian. Throws std::invalid_argument unless both are odd and above 1.
  PublicKey(Bytes n, Bytes e);

  const Modulus& modulus() const { return modulus_; }
  std::size_t byteLength() const { return (modulus_.bits() + 7) / 8; }
  Span exponentMinusOne() const { return spanOf(eMinusOne_); }

  // kSizeClasses for a key that only OpenSSL takes. A long exponent would slow the other lanes of a batch.
  unsigned sizeClass() const { return eMinusOne_.size() == 1 ? sizeClassOf(modulus_.bits()) : kSizeClasses; }

  // value = value^e, by OpenSSL.
  void applyVarTime(Words& value) const;

 private:
  Modulus modulus_;
  Words eMinusOne_;
  Bignum n_, e_;
};

struct PublicOperation {
  const PublicKey* key;
  // In: a number below the modulus. Out: its power.
  Words* value;
};

// One lane for each. If it throws, no value has changed.
void publicOperationsVarTime(Batch& batch, const PublicOperation* operations, unsigned count);

}  // namespace frs
