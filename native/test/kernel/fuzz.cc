// A differential libFuzzer target: every kernel that this CPU has must agree with OpenSSL.
#include <fuzzer/FuzzedDataProvider.h>

#include <cstdlib>
#include <optional>

#include "engine/numbers/bignum.h"
#include "engine/powers/lanes.h"
#include "engine/powers/power.h"
#include "engine/powers/short_power.h"
#include "engine/powers/workspace.h"
#include "test/support/kernels.h"

namespace frs::test {
namespace {

// Runs of equal words let a short input fill a long number, and favour saturated ones.
Words number(FuzzedDataProvider& input, std::size_t count) {
  Words words;
  while (words.size() < count) {
    const Word word = input.PickValueInArray({Word{0}, ~Word{0}, input.ConsumeIntegral<Word>()});
    words.insert(words.end(),
                 count + 1 - words.size() - input.ConsumeIntegralInRange<std::size_t>(1, count - words.size()), word);
  }
  return words;
}

Words remainder(Span value, Span modulus) {
  const Bignum rest = toBignum();
  requireSuccess(BN_nnmod(rest.get(), toBignum(value).get(), toBignum(modulus).get(), newContext().get()) == 1);
  Words words(modulus.count);
  fromBignum(words.data(), words.size(), rest.get());
  return words;
}

void require(Span actual, Span expected) {
  if (isEqual(actual, expected) == 0) std::abort();
}

struct Lane {
  Lane(FuzzedDataProvider& input, std::size_t maxWords)
      : modulus(number(input, maxWords - input.ConsumeIntegralInRange<std::size_t>(0, maxWords - 1))),
        exponent(number(input, 1)) {
    modulus[0] |= 3;
    wide = number(input, maxWords);
    base = remainder(spanOf(number(input, maxWords)), spanOf(modulus));
    wide.insert(wide.end(), base.begin(), base.end());
  }

  Words modulus, exponent, base, wide;
};

void compareShortPowers(Batch& batch, const std::vector<Lane>& lanes) {
  Words values[kMaxLanes];
  std::optional<Modulus> moduli[kMaxLanes];
  ShortPower operations[kMaxLanes] = {};
  for (std::size_t i = 0; i < lanes.size(); i++) {
    values[i] = lanes[i].base;
    const Word exponent = lanes[i].exponent[0] >> 56;
    operations[i] = {&values[i], exponent, unsigned(bitLengthVarTime({&exponent, 1})),
                     &moduli[i].emplace(spanOf(lanes[i].modulus))};
  }
  shortPowers(batch, operations, unsigned(lanes.size()));
  for (std::size_t i = 0; i < lanes.size(); i++) {
    Words expected = lanes[i].base;
    powerPublicVarTime({&expected, {&operations[i].exponent, 1}, spanOf(lanes[i].modulus)});
    require(spanOf(values[i]), spanOf(expected));
  }
}

void comparePowers(Batch& batch, const std::vector<Lane>& lanes) {
  Words values[kMaxLanes];
  PowerOperation operations[kMaxLanes] = {};
  for (std::size_t i = 0; i < lanes.size(); i++) {
    values[i] = lanes[i].base;
    operations[i] = {&values[i], spanOf(lanes[i].exponent), spanOf(lanes[i].modulus)};
  }
  powers(batch, operations, unsigned(lanes.size()));
  for (std::size_t i = 0; i < lanes.size(); i++) {
    Words expected = lanes[i].base;
    powerScalar({&expected, operations[i].exponent, operations[i].modulus});
    require(spanOf(values[i]), spanOf(expected));
  }
}

// This reaches the reduction with a T that the fuzzer chooses limb by limb.
void compareReductions(Batch& batch, const std::vector<Lane>& lanes) {
  const auto used = unsigned(lanes.size());
  batch.setModuli(gather(used, [&](unsigned i) { return spanOf(lanes[i].modulus); }).data());
  batch.loadReduced(0, gather(used, [&](unsigned i) { return spanOf(lanes[i].wide); }).data());
  const std::size_t count = wordsForBits(batch.radixBits());
  const LaneWords results(batch, 0, count);
  Words radix(batch.radixBits() / kWordBits + 1), product(count + radix.size());
  radix.back() = Word{1} << batch.radixBits() % kWordBits;
  for (unsigned i = 0; i < used; i++) {
    const Span modulus = spanOf(lanes[i].modulus);
    multiplyAdd(product.data(), results.span(i), spanOf(radix), {});
    require(spanOf(remainder(spanOf(product), modulus)), spanOf(remainder(spanOf(lanes[i].wide), modulus)));
  }
}

}  // namespace
}  // namespace frs::test

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace frs;
  static const std::vector<const Kernel*> kernels = test::runnableKernels();
  static Workspace workspace;
  FuzzedDataProvider input(data, size);
  const Kernel& kernel = *kernels.at(input.ConsumeIntegralInRange<std::size_t>(0, kernels.size() - 1));
  const auto sizeClass = input.ConsumeIntegralInRange<unsigned>(0, test::classesOf(kernel) - 1);
  std::vector<test::Lane> lanes;
  for (auto count = input.ConsumeIntegralInRange<unsigned>(1, kernel.lanes); count > 0; count--) {
    lanes.emplace_back(input, kClassBits[sizeClass] / kWordBits);
  }
  const Workspace::OpenBatch batch = workspace.open(kernel.classes[sizeClass]);
  test::compareReductions(*batch, lanes);
  test::comparePowers(*batch, lanes);
  test::compareShortPowers(*batch, lanes);
  return 0;
}
