// An odd modulus above 1, and the constants that Montgomery arithmetic needs for it.
#pragma once

#include <map>
#include <mutex>

#include "engine/numbers/bignum.h"
#include "engine/numbers/words.h"

namespace frs {

// The length is public and the value may be secret. Constants are computed on first use; any thread may ask.
class Modulus {
 public:
  explicit Modulus(Span value) : Modulus(value, bitLengthVarTime(value)) {}
  // For a length that is known without looking.
  Modulus(Span value, std::size_t bits);

  Span span() const { return spanOf(value_); }
  std::size_t bits() const { return bits_; }

  // 2^exponent, for an exponent of at least the bits in the value's words. It is not kept.
  Words powerOfTwo(std::size_t exponent) const;

  // R^2 for R = 2^radixBits, where radixBits is at least 64 and at least bits().
  Span radixSquared(unsigned radixBits) const;

  struct OpenSslForm {
    Bignum value;
    MontgomeryContext montgomery;
  };
  const OpenSslForm& forOpenSsl() const;

 private:
  std::size_t bits_;
  Words value_;
  mutable std::mutex mutex_;
  mutable std::map<unsigned, Words> radixSquares_;
  mutable OpenSslForm openSsl_;
};

// The smallest size class that holds a modulus, or kSizeClasses where none does.
unsigned sizeClassOf(std::size_t bits);

}  // namespace frs
