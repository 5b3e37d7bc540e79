// base^exponent mod modulus.
#pragma once

#include "engine/jobs/job.h"
#include "engine/powers/long_power.h"

namespace frs {

class PowerJob final : public Job {
 public:
  PowerJob(Bytes base, Bytes exponent, Bytes modulus);

  Status computeAlone(Helpers* helpers) override;
  unsigned computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& counters) override;

 private:
  PowerOperation operation() { return {&value_, spanOf(exponent_), spanOf(modulus_)}; }

  Words exponent_, modulus_;
  // Between the slices of a long power.
  std::unique_ptr<LongPower> progress_;
};

}  // namespace frs
