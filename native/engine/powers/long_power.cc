#include "engine/powers/long_power.h"

#include "engine/numbers/modulus.h"

namespace frs {
namespace {

constexpr unsigned kWindow = 4;
constexpr unsigned kEntries = 1U << kWindow;

// Work is counted in products of two words. Four more words stand for the overhead of each multiplication.
constexpr std::size_t workPerBit(std::size_t modulusWords) { return (modulusWords + 4) * (modulusWords + 4); }
constexpr std::size_t kLongWork = workPerBit(8192 / kWordBits) * 8192;
constexpr std::size_t kSliceWork = kLongWork / 100;

}  // namespace

bool LongPower::isNeededFor(const PowerOperation& operation) {
  return workPerBit(operation.modulus.count) * operation.exponent.count * kWordBits > kLongWork;
}

LongPower::LongPower(const PowerOperation& operation)
    : modulus_(toBignum(operation.modulus)), position_(operation.exponent.count * kWordBits) {
  const std::size_t count = operation.modulus.count;
  power_.resize(count);
  power_[0] = 1;
  table_ = {power_, resized(spanOf(*operation.value), count)};
  if (isOddAboveOne(operation.modulus)) {
    montgomery_.emplace(operation.modulus, count);
    const Words radixSquared = resized(Modulus(operation.modulus).radixSquared(count * kWordBits), count);
    for (Words& entry : table_) multiply(entry, entry, radixSquared);
    power_ = table_[0];
  }
  table_.resize(kEntries, power_);
  for (unsigned i = 2; i < kEntries; i++) multiply(table_[i], table_[i - 1], table_[1]);
}

bool LongPower::advance(const PowerOperation& operation) {
  Words factor(power_.size());
  for (std::size_t work = 0; work < kSliceWork && position_ > 0; work += kWindow * workPerBit(power_.size())) {
    position_ -= kWindow;
    const Word digit = operation.exponent.words[position_ / kWordBits] >> position_ % kWordBits & (kEntries - 1);
    for (Word i = 0; i < kEntries; i++) copyIf(isEqual({&i, 1}, {&digit, 1}), factor.data(), spanOf(table_[i]));
    for (unsigned i = 0; i < kWindow; i++) multiply(power_, power_, power_);
    multiply(power_, power_, factor);
  }
  if (position_ > 0) return false;
  if (montgomery_) montgomery_->reduce(power_.data(), spanOf(power_));
  *operation.value = power_;
  return true;
}

void LongPower::multiply(Words& out, const Words& a, const Words& b) {
  if (!montgomery_) {
    const Bignum product = toBignum(spanOf(a));
    requireSuccess(
        BN_mod_mul(product.get(), product.get(), toBignum(spanOf(b)).get(), modulus_.get(), newContext().get()) == 1);
    fromBignum(out.data(), out.size(), product.get());
  } else if (&a == &b) {
    montgomery_->square(out.data(), a.data());
  } else {
    montgomery_->multiply(out.data(), a.data(), b.data());
  }
}

}  // namespace frs
