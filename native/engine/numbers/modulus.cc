#include "engine/numbers/modulus.h"

#include <utility>

namespace frs {

Modulus::Modulus(Span value, std::size_t bits) : bits_(bits), value_(resized(value, wordsForBits(bits_))) {}

Span Modulus::radixSquared(unsigned radixBits) const {
  const std::lock_guard lock(mutex_);
  Words& square = radixSquares_[radixBits];
  if (square.empty()) square = powerOfTwo(2 * std::size_t{radixBits});
  return spanOf(square);
}

// With W = 2^(64·words): doubling the top bit gives 2^k·W for a small k, and each Montgomery squaring doubles k.
Words Modulus::powerOfTwo(std::size_t exponent) const {
  WordMontgomery arithmetic(span(), value_.size());
  const std::size_t widthBits = value_.size() * kWordBits;
  const std::size_t wanted = exponent - widthBits;
  unsigned squarings = 0;
  while (wanted >> squarings > value_.size()) squarings++;

  Words power(value_.size());
  Word* x = power.data();
  power.back() = Word{1} << (bits_ - 1) % kWordBits;
  for (std::size_t k = bits_ - 1; k < widthBits + (wanted >> squarings); k++) arithmetic.add(x, x, x);
  while (squarings-- > 0) {
    arithmetic.square(x, x);
    if ((wanted >> squarings & 1) != 0) arithmetic.add(x, x, x);
  }
  return power;
}

const Modulus::OpenSslForm& Modulus::forOpenSsl() const {
  const std::lock_guard lock(mutex_);
  if (!openSsl_.montgomery) {
    OpenSslForm form{toBignum(span()), MontgomeryContext(BN_MONT_CTX_new())};
    requireSuccess(form.montgomery &&
                   BN_MONT_CTX_set(form.montgomery.get(), form.value.get(), newContext().get()) == 1);
    openSsl_ = std::move(form);
  }
  return openSsl_;
}

unsigned sizeClassOf(std::size_t bits) {
  unsigned index = 0;
  while (index < kSizeClasses && bits > kClassBits[index]) index++;
  return index;
}

}  // namespace frs
