#include "engine/power.h"

#include <optional>

#include "engine/lanes.h"
#include "engine/modulus.h"

namespace frs {

unsigned powerSizeClass(Span modulus) {
  return isOddAboveOne(modulus) ? sizeClassOf(bitLengthVarTime(modulus)) : kSizeClasses;
}

void powers(Batch& batch, const PowerOperation* operations, unsigned count) {
  enum Slot : std::uint8_t { kRadixSquared, kOne, kValue };
  std::optional<Modulus> moduli[kMaxLanes];
  std::size_t exponentBits = 1;
  std::size_t words = 0;
  for (unsigned i = 0; i < count; i++) {
    moduli[i].emplace(operations[i].modulus);
    exponentBits = std::max(exponentBits, operations[i].exponent.count * kWordBits);
    words = std::max(words, operations[i].modulus.count);
  }

  batch.setModuli(gather(count, [&](unsigned i) { return moduli[i]->span(); }).data());
  batch.load(kRadixSquared,
             gather(count, [&](unsigned i) { return moduli[i]->radixSquared(batch.radixBits()); }).data());
  batch.reduce(kOne, kRadixSquared);
  batch.load(kValue, gather(count, [&](unsigned i) { return spanOf(*operations[i].value); }).data());
  batch.multiply(kValue, kValue, kRadixSquared);
  batch.power(kValue, kValue, kOne, gather(count, [&](unsigned i) { return operations[i].exponent; }).data(),
              exponentBits);
  batch.reduce(kValue, kValue);

  const LaneWords results(batch, kValue, words);
  for (unsigned i = 0; i < count; i++) *operations[i].value = resized(results.span(i), operations[i].modulus.count);
}

void powerScalar(const PowerOperation& operation) {
  const Bignum result = toBignum();
  const Bignum base = toBignum(spanOf(*operation.value));
  const Bignum exponent = toBignum(operation.exponent);
  const Bignum modulus = toBignum(operation.modulus);
  const BignumContext context = newContext();
  if (BN_is_odd(modulus.get()) != 0) {
    requireSuccess(BN_mod_exp_mont_consttime(result.get(), base.get(), exponent.get(), modulus.get(), context.get(),
                                             nullptr) == 1);
  } else {
    // OpenSSL refuses an even modulus where an operand is flagged constant-time, and a copy drops the flag.
    const Bignum a(BN_dup(base.get())), p(BN_dup(exponent.get())), m(BN_dup(modulus.get()));
    requireSuccess(a && p && m && BN_mod_exp(result.get(), a.get(), p.get(), m.get(), context.get()) == 1);
  }
  operation.value->resize(operation.modulus.count);
  fromBignum(operation.value->data(), operation.value->size(), result.get());
}

}  // namespace frs
