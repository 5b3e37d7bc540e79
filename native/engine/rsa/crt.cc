#include "engine/rsa/crt.h"

#include <utility>

#include "engine/powers/short_power.h"
#include "engine/rsa/scalar_batch.h"

namespace frs {
namespace {

// What each register holds, modulo its lane's factor. R is the batch's radix: a product divides by R, and so does a
// reduction. So x·R, the Montgomery form of x, stays in that form under products and powers.
enum Slot : std::uint8_t {
  kOne,         // R
  kRadixCubed,  // R^3, which turns x/R into x·R
  kMessage,     // m/R as loaded, then m·R
  kRandom,      // r·R
  kMask,        // m·r^(e-1)·R
  kValue,       // see each step
  kPower,       // what `raise` gives, in Montgomery form
  kProduct,     // its scratch
  kSlots
};
static_assert(kSlots <= kRegisters);

// A batch with the factors of some operations in its lanes.
class PackedBatch {
 public:
  PackedBatch(Arithmetic& batch, const PrivateOperation* operations, unsigned count)
      : batch_(batch), operations_(operations), factors_(operations[0].key->factorCount()), used_(count * factors_) {
    for (unsigned i = 0; i < count; i++) bits_ = std::max(bits_, operations[i].key->factorBits());
  }

  // The root of each message modulo each factor.
  //
  // For a fresh random r, the secret exponent meets only x = m·r^e. As x^d = m^d·r, the root is
  // x^(d-1)·m·r^(e-1). That needs no inverse of r, so nothing is cached between calls or shared between threads.
  LaneWords roots() {
    loadFactors();
    loadMessages();
    batch_.multiply(kMessage, kMessage, kRadixCubed);  // m·R
    loadRandom();
    raise(kRandom, gather(used_, [&](unsigned lane) { return key(lane).publicExponentMinusOne(); }));
    batch_.multiply(kMask, kPower, kMessage);  // r^(e-1)·R times m·R
    batch_.multiply(kValue, kMask, kRandom);   // x·R
    const LaneSpans exponents = gather(used_, [&](unsigned lane) { return spanOf(factor(lane).exponentMinusOne); });
    batch_.power(kValue, kValue, kOne, exponents.data(), bits_);  // x^(d-1)·R
    batch_.multiply(kValue, kValue, kMask);                       // m^d·R
    batch_.reduce(kValue, kValue);                                // m^d
    return {batch_, kValue, wordsForBits(bits_)};
  }

  // A bit for each operation whose result s is below n and has s^e = m modulo every factor, and so modulo n.
  //
  // Everything is loaded afresh from the key, the input and the finished result, so a fault in the first pass cannot
  // hide itself. Only one side is multiplied by a cached constant, so a corrupt constant cannot either.
  unsigned check(const Words* results) {
    loadFactors();
    const LaneSpans roots = gather(used_, [&](unsigned lane) { return spanOf(results[lane / factors_]); });
    batch_.loadReduced(kValue, roots.data());      // s/R
    batch_.multiply(kValue, kValue, kRadixCubed);  // s·R
    raise(kValue, gather(used_, [&](unsigned lane) { return key(lane).publicExponent(); }));
    batch_.reduce(kPower, kPower);  // s^e
    batch_.reduce(kPower, kPower);  // s^e/R, to compare with m/R
    loadMessages();
    const LaneWords actual(batch_, kPower, wordsForBits(bits_));
    const LaneWords expected(batch_, kMessage, wordsForBits(bits_));

    unsigned passed = 0;
    for (unsigned first = 0; first < used_; first += factors_) {
      Word good = isLess(spanOf(results[first / factors_]), key(first).modulus());
      for (unsigned lane = first; lane < first + factors_; lane++)
        good &= isEqual(actual.span(lane), expected.span(lane));
      if (declassify(good)) passed |= 1U << first / factors_;
    }
    return passed;
  }

 private:
  const RsaKey& key(unsigned lane) const { return *operations_[lane / factors_].key; }
  const RsaKey::Factor& factor(unsigned lane) const { return key(lane).factor(lane % factors_); }

  void loadFactors() {
    loadModuli(batch_, used_, [&](unsigned lane) -> const Modulus& { return factor(lane).modulus; }, kRadixCubed, kOne);
    batch_.square(kRadixCubed, kRadixCubed);  // R^2 becomes R^3
  }

  // kMessage = m / R.
  void loadMessages() {
    const LaneSpans messages =
        gather(used_, [&](unsigned lane) { return spanOf(*operations_[lane / factors_].value); });
    batch_.loadReduced(kMessage, messages.data());
  }

  // Odd and shorter than its factor, so never a multiple of a prime. Any such number is the Montgomery form of another.
  void loadRandom() {
    const std::size_t stride = wordsForBits(bits_);
    Words random = randomWords(used_ * stride);
    const LaneSpans spans = gather(used_, [&](unsigned lane) {
      const std::size_t bits = factor(lane).modulus.bits() - 1;
      const std::size_t count = wordsForBits(bits);
      Word* const words = &random[lane * stride];
      words[count - 1] >>= count * kWordBits - bits;
      words[0] |= 1;
      return Span{words, count};
    });
    batch_.load(kRandom, spans.data());
  }

  // kPower = b^exponent·R, for a base b·R.
  void raise(Register base, const LaneSpans& exponents) {
    raiseVarTime(batch_, kPower, base, kOne, kProduct, exponents);
  }

  Arithmetic& batch_;
  const PrivateOperation* operations_;
  unsigned factors_;
  unsigned used_;
  std::size_t bits_ = 0;
};

// Garner's formula: s = sq + q·(qInv·(sp - sq) mod p). sq may exceed p, so each term is reduced before the difference.
// The coefficient is qInv times the radix of `modP`, so both products come out plain.
Words recombine(const RsaKey& key, const Word* sp, const Word* sq) {
  const std::size_t count = key.factorWords();
  WordMontgomery modP(key.factor(0).modulus.span(), count);
  Words h(2 * count);
  modP.multiply(h.data(), sp, key.coefficient().data());
  modP.multiply(&h[count], sq, key.coefficient().data());
  modP.subtract(h.data(), h.data(), &h[count]);

  const Span q = key.factor(1).modulus.span();
  Words s(count + q.count);
  multiplyAdd(s.data(), {h.data(), count}, q, {sq, count});
  return s;
}

}  // namespace

unsigned privateOperations(Arithmetic& batch, const PrivateOperation* operations, unsigned count) {
  PackedBatch packed(batch, operations, count);
  LaneWords roots = packed.roots();
  Words results[kMaxLanes];
  for (unsigned i = 0; i < count; i++) {
    const RsaKey& key = *operations[i].key;
    results[i] = key.factorCount() == 2 ? recombine(key, roots.data(2 * i), roots.data(2 * i + 1))
                                        : resized(roots.span(i), key.factorWords());
  }
  const unsigned passed = packed.check(results);
  for (unsigned i = 0; i < count; i++) {
    if ((passed >> i & 1) != 0) *operations[i].value = std::move(results[i]);
  }
  return passed;
}

bool privateOperationScalar(const RsaKey& key, Words& value) {
  ScalarBatch batch(key);
  const PrivateOperation operation{&key, &value};
  return privateOperations(batch, &operation, 1) != 0;
}

}  // namespace frs
