// The Arithmetic for the factors of one key, without SIMD: OpenSSL exponentiates, and words.h does the rest.
#pragma once

#include <vector>

#include "engine/rsa/rsa_key.h"

namespace frs {

class ScalarBatch : public Arithmetic {
 public:
  // result = base^exponent, by OpenSSL.
  struct Power {
    void compute() const;

    Bignum result, base, exponent;
    const Modulus::OpenSslForm* modulus = nullptr;
  };

  // Lane i is for factor i, and setModuli must be given those.
  explicit ScalarBatch(const RsaKey& key);

  unsigned lanes() const override { return key_.factorCount(); }
  unsigned radixBits() const override { return unsigned(count_ * kWordBits); }
  void setModuli(const Span* moduli) override;
  void load(Register out, const Span* values) override;
  void loadReduced(Register out, const Span* values) override;
  void store(Word* const* out, std::size_t count, Register a) override;
  void multiply(Register out, Register a, Register b) override;
  void square(Register out, Register a) override;
  void reduce(Register out, Register a) override;
  void copy(Register out, Register a, unsigned laneMask) override;
  void power(Register out, Register base, Register one, const Span* exponents, std::size_t bits) override;

 private:
  virtual void raiseBoth(Power& p, Power& q);
  Word* at(Register index, unsigned lane) { return &registers_[(std::size_t{index} * lanes() + lane) * count_]; }

  const RsaKey& key_;
  std::size_t count_;
  Words registers_;
  std::vector<WordMontgomery> arithmetic_;
};

}  // namespace frs
