#include "engine/jobs/power_job.h"

#include <utility>

namespace frs {

PowerJob::PowerJob(Words base, Words exponent, Words modulus)
    : exponent_(std::move(exponent)), modulus_(std::move(modulus)) {
  value_ = std::move(base);
  resultSize_ = modulus_.size() * sizeof(Word);
  if (LongPower::isNeededFor(operation())) {
    shape_.kind = Kind::kLongPower;
    shape_.pace = Pace::kInTurns;
  } else {
    // The time grows with the exponent on top of a fixed part, so very different lengths have tags of their own.
    const std::size_t weight = exponent_.size() + 1;
    const auto tag = unsigned(modulus_.size() << 6 | __builtin_clzll(weight));
    shape_ = {tag, double(weight), powerSizeClass(spanOf(modulus_)), 1, Kind::kPower};
  }
  if (!declassify(isLess(spanOf(value_), spanOf(modulus_)))) end(Status::kBlockOutOfRange);
}

Status PowerJob::computeAlone(Helpers* /*helpers*/) {
  if (shape_.kind == Kind::kPower) {
    powerScalar(operation());
    return Status::kOk;
  }
  if (!progress_) progress_ = std::make_unique<LongPower>(operation());
  return progress_->advance(operation()) ? Status::kOk : Status::kUnfinished;
}

unsigned PowerJob::computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& /*counters*/) {
  PowerOperation operations[kMaxLanes] = {};
  for (unsigned i = 0; i < count; i++) operations[i] = static_cast<PowerJob&>(*jobs[i]).operation();
  powers(batch, operations, count);
  return (1U << count) - 1;
}

ShortPowerJob::ShortPowerJob(Words base, Word exponent, unsigned bits, std::shared_ptr<const Modulus> modulus)
    : modulus_(std::move(modulus)), operation_{&value_, exponent, bits, modulus_.get()} {
  value_ = std::move(base);
  resultSize_ = modulus_->span().count * sizeof(Word);
  // OpenSSL takes a whole word of exponent, and a kernel only its bits, so lengths are not mixed.
  shape_ = {unsigned(modulus_->span().count << 3 | bits / 8), 1, sizeClassOf(modulus_->bits()), 1, Kind::kShortPower};
  if (!declassify(isLess(spanOf(value_), modulus_->span()))) end(Status::kBlockOutOfRange);
}

Status ShortPowerJob::computeAlone(Helpers* /*helpers*/) {
  shortPowerScalar(operation_);
  return Status::kOk;
}

unsigned ShortPowerJob::computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& /*counters*/) {
  ShortPower operations[kMaxLanes] = {};
  for (unsigned i = 0; i < count; i++) operations[i] = static_cast<ShortPowerJob&>(*jobs[i]).operation_;
  shortPowers(batch, operations, count);
  return (1U << count) - 1;
}

}  // namespace frs
