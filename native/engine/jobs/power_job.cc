#include "engine/jobs/power_job.h"

namespace frs {

PowerJob::PowerJob(Bytes base, Bytes exponent, Bytes modulus)
    : exponent_(fromBytes(exponent)), modulus_(fromBytes(modulus)) {
  value_ = fromBytes(base);
  resultSize_ = modulus.size;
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

}  // namespace frs
