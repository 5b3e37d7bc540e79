#include "engine/rsa/public_key.h"

#include <stdexcept>

#include "engine/powers/short_power.h"

namespace frs {
namespace {

Words oddAboveOne(Bytes bytes) {
  Words number = fromBytes(bytes);
  if (!isOddAboveOne(spanOf(number))) throw std::invalid_argument("expected an odd number above 1");
  number.resize(wordsForBits(bitLengthVarTime(spanOf(number))));
  return number;
}

}  // namespace

PublicKey::PublicKey(Bytes n, Bytes e)
    : modulus_(spanOf(oddAboveOne(n))),
      eMinusOne_(oddAboveOne(e)),
      n_(toPublicBignum(modulus_.span())),
      e_(toPublicBignum(spanOf(eMinusOne_))) {
  decrement(eMinusOne_);
}

void PublicKey::applyVarTime(Words& value) const {
  const Bignum result = toBignum();
  requireSuccess(BN_mod_exp_mont(result.get(), toPublicBignum(spanOf(value)).get(), e_.get(), n_.get(),
                                 newContext().get(), modulus_.forOpenSsl().montgomery.get()) == 1);
  value.resize(modulus_.span().count);
  fromBignum(value.data(), value.size(), result.get());
}

// As e is odd, the last step is a product with s. Taking the plain s for it also leaves Montgomery form.
void publicOperationsVarTime(Batch& batch, const PublicOperation* operations, unsigned count) {
  enum Slot : std::uint8_t { kOne, kPlain, kBase, kPower, kScratch };
  loadModuli(batch, count, [&](unsigned i) -> const Modulus& { return operations[i].key->modulus(); }, kBase, kOne);
  batch.load(kPlain, gather(count, [&](unsigned i) { return spanOf(*operations[i].value); }).data());
  batch.multiply(kBase, kBase, kPlain);  // s·R
  raiseVarTime(batch, kPower, kBase, kOne, kScratch,
               gather(count, [&](unsigned i) { return operations[i].key->exponentMinusOne(); }));  // s^(e-1)·R
  batch.multiply(kPower, kPower, kPlain);                                                          // s^e
  storeValues(batch, kPower, operations, count,
              [](const PublicOperation& each) { return each.key->modulus().span().count; });
}

}  // namespace frs
