#include "engine/powers/power.h"

#include <optional>

#include "engine/numbers/modulus.h"
#include "engine/powers/lanes.h"

namespace frs {
namespace {

void store(const PowerOperation& operation, const Bignum& result) {
  operation.value->resize(operation.modulus.count);
  fromBignum(operation.value->data(), operation.value->size(), result.get());
}

}  // namespace

unsigned powerSizeClass(Span modulus) {
  return isOddAboveOne(modulus) ? sizeClassOf(bitLengthVarTime(modulus)) : kSizeClasses;
}

void powers(Batch& batch, const PowerOperation* operations, unsigned count) {
  enum Slot : std::uint8_t { kRadixSquared, kOne, kValue };
  std::optional<Modulus> moduli[kMaxLanes];
  std::size_t exponentBits = 1;
  for (unsigned i = 0; i < count; i++) {
    moduli[i].emplace(operations[i].modulus);
    exponentBits = std::max(exponentBits, operations[i].exponent.count * kWordBits);
  }

  loadModuli(batch, count, [&](unsigned i) -> const Modulus& { return *moduli[i]; }, kRadixSquared, kOne);
  batch.load(kValue, gather(count, [&](unsigned i) { return spanOf(*operations[i].value); }).data());
  batch.multiply(kValue, kValue, kRadixSquared);
  batch.power(kValue, kValue, kOne, gather(count, [&](unsigned i) { return operations[i].exponent; }).data(),
              exponentBits);
  batch.reduce(kValue, kValue);
  storeValues(batch, kValue, operations, count, [](const PowerOperation& each) { return each.modulus.count; });
}

void powerScalar(const PowerOperation& operation) {
  if ((operation.modulus.words[0] & 1) == 0) return powerPublicVarTime(operation);
  const Bignum result = toBignum();
  requireSuccess(BN_mod_exp_mont_consttime(result.get(), toBignum(spanOf(*operation.value)).get(),
                                           toBignum(operation.exponent).get(), toBignum(operation.modulus).get(),
                                           newContext().get(), nullptr) == 1);
  store(operation, result);
}

void powerPublicVarTime(const PowerOperation& operation) {
  const Bignum result = toBignum();
  requireSuccess(BN_mod_exp(result.get(), toPublicBignum(spanOf(*operation.value)).get(),
                            toPublicBignum(operation.exponent).get(), toPublicBignum(operation.modulus).get(),
                            newContext().get()) == 1);
  store(operation, result);
}

}  // namespace frs
