// base^exponent mod modulus.
#pragma once

#include "engine/jobs/job.h"
#include "engine/powers/long_power.h"
#include "engine/powers/short_power.h"

namespace frs {

class PowerJob final : public Job {
 public:
  PowerJob(Words base, Words exponent, Words modulus);

  Form form() const override { return Form::kNumber; }
  Status computeAlone(Helpers* helpers) override;
  unsigned computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& counters) override;

 private:
  PowerOperation operation() { return {&value_, spanOf(exponent_), spanOf(modulus_)}; }

  Words exponent_, modulus_;
  // Between the slices of a long power.
  std::unique_ptr<LongPower> progress_;
};

// For an exponent whose length in `bits` may be known, and a modulus that keeps its constants between jobs.
class ShortPowerJob final : public Job {
 public:
  ShortPowerJob(Words base, Word exponent, unsigned bits, std::shared_ptr<const Modulus> modulus);

  Form form() const override { return Form::kNumber; }
  Status computeAlone(Helpers* helpers) override;
  unsigned computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& counters) override;

 private:
  std::shared_ptr<const Modulus> modulus_;
  ShortPower operation_;
};

}  // namespace frs
