// One set of random operands, and what GMP and OpenSSL do with them.
#pragma once

#include <gmp.h>

#include <random>

#include "engine/numbers/modulus.h"

namespace frs::bench {

class Operands {
 public:
  explicit Operands(unsigned bits)
      : count_(bits / kWordBits),
        base(random(false)),
        exponent(random(true)),
        modulus(spanOf(random(true))),
        product_(2 * count_),
        scratch_(mpn_sec_powm_itch(size(), bits, size())),
        base_(toBignum(spanOf(base))),
        exponent_(toBignum(spanOf(exponent))) {}

  void gmpMultiply() { mpn_mul_n(product_.data(), base.data(), exponent.data(), size()); }
  void gmpSquare() { mpn_sqr(product_.data(), base.data(), size()); }
  void gmpPower() {
    mpn_sec_powm(product_.data(), base.data(), size(), exponent.data(), count_ * kWordBits, modulus.span().words,
                 size(), scratch_.data());
  }

  // OpenSSL squares where both factors are the same object.
  void openSslMontgomery(bool square) {
    BN_mod_mul_montgomery(first_.get(), base_.get(), (square ? base_ : copy_).get(), form_.montgomery.get(),
                          context_.get());
  }
  void openSslPower() {
    BN_mod_exp_mont_consttime(first_.get(), base_.get(), exponent_.get(), form_.value.get(), context_.get(),
                              form_.montgomery.get());
  }
  void openSslTwoPowers() {
    BN_mod_exp_mont_consttime_x2(first_.get(), base_.get(), exponent_.get(), form_.value.get(), form_.montgomery.get(),
                                 second_.get(), base_.get(), exponent_.get(), form_.value.get(), form_.montgomery.get(),
                                 context_.get());
  }

 private:
  mp_size_t size() const { return mp_size_t(count_); }

  Words random(bool topBit) {
    Words words(count_);
    for (Word& word : words) word = generator_();
    words.front() |= 1;
    words.back() = words.back() >> 1 | (topBit ? Word{1} << (kWordBits - 1) : 0);
    return words;
  }

  std::mt19937_64 generator_{std::random_device()()};
  std::size_t count_;

 public:
  const Words base, exponent;
  const Modulus modulus;

 private:
  Words product_, scratch_;
  Bignum base_, exponent_, copy_ = toBignum(spanOf(base)), first_ = toBignum(), second_ = toBignum();
  BignumContext context_ = newContext();
  const Modulus::OpenSslForm& form_ = modulus.forOpenSsl();
};

}  // namespace frs::bench
