#include "engine/powers/short_power.h"

namespace frs {
namespace {

constexpr unsigned kAllLanes = (1U << kMaxLanes) - 1;

}  // namespace

void raiseVarTime(Arithmetic& batch, Register out, Register base, Register one, Register scratch,
                  const LaneSpans& exponents) {
  std::size_t bits = 0;
  for (const Span& exponent : exponents) bits = std::max(bits, bitLengthVarTime(exponent));
  const auto lanesWithBit = [&](std::size_t bit) {
    unsigned lanes = 0;
    for (unsigned lane = 0; lane < kMaxLanes; lane++) {
      const Span exponent = exponents[lane];
      if (bit / kWordBits < exponent.count) lanes |= (exponent.words[bit / kWordBits] >> bit % kWordBits & 1) << lane;
    }
    return lanes;
  };

  batch.copy(out, one, kAllLanes);
  batch.copy(out, base, lanesWithBit(--bits));
  while (bits-- > 0) {
    batch.square(out, out);
    if (const unsigned lanes = lanesWithBit(bits); lanes != 0) {
      batch.multiply(scratch, out, base);
      batch.copy(out, scratch, lanes);
    }
  }
}

// Windows of two bits, with the table in registers.
void shortPowers(Batch& batch, const ShortPower* operations, unsigned count) {
  // Register i holds b^i·R, for i up to 3.
  enum Slot : std::uint8_t { kOne, kBase, kSquare, kCube, kPower, kFactor };
  loadModuli(batch, count, [&](unsigned i) -> const Modulus& { return *operations[i].modulus; }, kFactor, kOne);
  batch.load(kBase, gather(count, [&](unsigned i) { return spanOf(*operations[i].value); }).data());
  batch.multiply(kBase, kBase, kFactor);
  batch.square(kSquare, kBase);
  batch.multiply(kCube, kSquare, kBase);

  const auto select = [&](Register out, unsigned position) {
    batch.copy(out, kOne, kAllLanes);
    for (Word digit = 1; digit < 4; digit++) {
      unsigned lanes = 0;
      for (unsigned i = 0; i < count; i++)
        lanes |= unsigned((((operations[i].exponent >> position & 3) ^ digit) - 1) >> 63) << i;
      batch.copy(out, Register(digit), lanes);
    }
  };
  unsigned position = 0;
  for (unsigned i = 0; i < count; i++) position = std::max(position, (std::max(operations[i].bits, 1U) - 1) & ~1U);
  select(kPower, position);
  while (position > 0) {
    position -= 2;
    batch.square(kPower, kPower);
    batch.square(kPower, kPower);
    select(kFactor, position);
    batch.multiply(kPower, kPower, kFactor);
  }
  batch.reduce(kPower, kPower);
  storeValues(batch, kPower, operations, count, [](const ShortPower& each) { return each.modulus->span().count; });
}

void shortPowerScalar(const ShortPower& operation) {
  const Modulus::OpenSslForm& modulus = operation.modulus->forOpenSsl();
  const Bignum result = toBignum();
  requireSuccess(BN_mod_exp_mont_consttime(result.get(), toBignum(spanOf(*operation.value)).get(),
                                           toBignum({&operation.exponent, 1}).get(), modulus.value.get(),
                                           newContext().get(), modulus.montgomery.get()) == 1);
  operation.value->resize(operation.modulus->span().count);
  fromBignum(operation.value->data(), operation.value->size(), result.get());
}

}  // namespace frs
