#include "engine/rsa/rsa_key.h"

#include <algorithm>
#include <utility>

#include "engine/rsa/crt.h"

namespace frs {
namespace {

void require(bool holds, const char* otherwise) {
  if (!holds) throw InconsistentKey(otherwise);
}

Words trimmed(Bytes bytes) {
  Words number = fromBytes(bytes);
  number.resize(wordsForBits(bitLengthVarTime(spanOf(number))));
  return number;
}

Words remainder(const Words& number, const Words& modulus, BN_CTX* context) {
  const Bignum rest = toBignum();
  requireSuccess(BN_nnmod(rest.get(), toBignum(spanOf(number)).get(), toBignum(spanOf(modulus)).get(), context) == 1);
  Words out(modulus.size());
  fromBignum(out.data(), out.size(), rest.get());
  return out;
}

bool areInverses(const Words& a, const Words& b, const Words& modulus, BN_CTX* context) {
  const Word one = 1;
  return isEqual(spanOf(remainder(product(spanOf(a), spanOf(b)), modulus, context)), {&one, 1}) != 0;
}

}  // namespace

RsaKey::Factor::Factor(Span value, std::size_t bits, Words privateExponent)
    : modulus(value, bits), exponentMinusOne(std::move(privateExponent)) {
  decrement(exponentMinusOne);
}

RsaKey::RsaKey(const KeyParts& parts)
    : n_(trimmed(parts.n)),
      e_(trimmed(parts.e)),
      eMinusOne_(e_),
      d_(fromBytes(parts.d)),
      bits_(bitLengthVarTime(modulus())),
      factorBits_(bits_) {
  require(bits_ >= kMinBits && bits_ <= kMaxBits, "n does not have 128 to 16384 bits");
  require(isOddAboveOne(modulus()), "n is even");
  require(isOddAboveOne(publicExponent()) && isLess(publicExponent(), modulus()) != 0,
          "e is not an odd number between 3 and n");
  decrement(eMinusOne_);
  if (parts.p.size != 0) {
    addPrimes(parts);
    return;
  }

  // Without the primes, only a trial shows whether d belongs to n and e.
  require(!d_.empty() && (d_[0] & 1) != 0 && isLess(spanOf(d_), modulus()) != 0, "d is not an odd number below n");
  factors_.push_back(std::make_unique<Factor>(modulus(), bits_, resized(spanOf(d_), n_.size())));
  Words trial{2};
  require(privateOperationScalar(*this, trial), "d is not the inverse of e");
}

RsaKey::RsaKey(const Untested& numbers)
    : n_(numbers.n),
      e_{numbers.e},
      eMinusOne_{numbers.e - 1},
      bits_(n_.size() * kWordBits),
      factorBits_(bits_ / 2),
      coefficient_(factorWords()) {
  factors_.push_back(std::make_unique<Factor>(spanOf(numbers.p), factorBits_, numbers.dp));
  factors_.push_back(std::make_unique<Factor>(spanOf(numbers.q), factorBits_, numbers.dq));
  const Span radixSquared = factor(0).modulus.radixSquared(unsigned(factorBits_));
  WordMontgomery(spanOf(numbers.p), factorWords())
      .multiply(coefficient_.data(), numbers.qInv.data(), radixSquared.words);
}

void RsaKey::addPrimes(const KeyParts& parts) {
  const Words p = trimmed(parts.p);
  const Words q = trimmed(parts.q);
  require(isOddAboveOne(spanOf(p)) && isOddAboveOne(spanOf(q)) &&
              isEqual(spanOf(product(spanOf(p), spanOf(q))), modulus()) != 0,
          "n is not p times q");

  const BignumContext context = newContext();
  const auto addPrime = [&](const Words& prime, Bytes given, const char* mismatch) {
    Words order = prime;
    decrement(order);
    Words exponent = remainder(d_, order, context.get());
    require(areInverses(exponent, e_, order, context.get()), "d is not the inverse of e");
    require(isEqual(spanOf(exponent), spanOf(remainder(fromBytes(given), order, context.get()))) != 0, mismatch);
    factors_.push_back(std::make_unique<Factor>(spanOf(prime), bitLengthVarTime(spanOf(prime)), std::move(exponent)));
  };
  addPrime(p, parts.dp, "dp is not d modulo p - 1");
  addPrime(q, parts.dq, "dq is not d modulo q - 1");
  factorBits_ = std::max(factor(0).modulus.bits(), factor(1).modulus.bits());

  Words qInv = fromBytes(parts.qInv);
  require(areInverses(qInv, q, p, context.get()), "qInv is not the inverse of q modulo p");
  qInv.insert(qInv.begin(), factorWords(), 0);
  coefficient_ = resized(spanOf(remainder(qInv, p, context.get())), factorWords());
}

// A batch takes as long as its longest public exponent, so a long one would slow the other lanes.
unsigned RsaKey::sizeClass() const {
  return factorCount() == 2 && e_.size() == 1 ? sizeClassOf(factorBits_) : kSizeClasses;
}

}  // namespace frs
