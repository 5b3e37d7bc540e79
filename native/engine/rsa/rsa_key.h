// An RSA private key. One that was built from its parts is consistent. None ever changes, so threads may share it.
#pragma once

#include <memory>
#include <stdexcept>
#include <vector>

#include "engine/numbers/modulus.h"

namespace frs {

// Big-endian numbers. Where p is empty, the key is (n, e, d) and works without the CRT, as a multi-prime key must.
struct KeyParts {
  Bytes n, e, d, p, q, dp, dq, qInv;
};

// Says which relation between the parts fails, and nothing about their values.
class InconsistentKey : public std::invalid_argument {
  using invalid_argument::invalid_argument;
};

class RsaKey {
 public:
  static constexpr std::size_t kMinBits = 128;
  static constexpr std::size_t kMaxBits = 16384;

  // A modulus that takes one lane: a prime, or n itself for a key without the CRT.
  struct Factor {
    Factor(Span value, std::size_t bits, Words privateExponent);

    Modulus modulus;
    Words exponentMinusOne;
  };

  // Throws InconsistentKey. The primes are not tested for primality: a composite one makes every result fail its check.
  explicit RsaKey(const KeyParts& parts);

  // Fresh from key generation, with primes whose top bits are set. It has no d, and serves only for the pairwise test.
  struct Untested {
    const Words& n;
    Word e;
    const Words &p, &q, &dp, &dq, &qInv;
  };
  // No branch or address depends on a private number.
  explicit RsaKey(const Untested& numbers);

  Span modulus() const { return spanOf(n_); }
  std::size_t byteLength() const { return (bits_ + 7) / 8; }
  Span publicExponent() const { return spanOf(e_); }
  Span publicExponentMinusOne() const { return spanOf(eMinusOne_); }

  // As it was given, which is what implicit rejection hashes.
  Span privateExponent() const { return spanOf(d_); }

  unsigned factorCount() const { return unsigned(factors_.size()); }
  const Factor& factor(unsigned index) const { return *factors_[index]; }
  // The length of the longest factor, in bits and in words.
  std::size_t factorBits() const { return factorBits_; }
  std::size_t factorWords() const { return wordsForBits(factorBits_); }
  // qInv·2^(64·factorWords()) mod p.
  const Words& coefficient() const { return coefficient_; }

  // kSizeClasses for a key that only the scalar path takes.
  unsigned sizeClass() const;

 private:
  void addPrimes(const KeyParts& parts);

  Words n_;
  Words e_;
  Words eMinusOne_;
  Words d_;
  std::size_t bits_;
  std::size_t factorBits_;
  std::vector<std::unique_ptr<Factor>> factors_;
  Words coefficient_;
};

}  // namespace frs
