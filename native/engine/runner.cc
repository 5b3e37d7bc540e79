#include "engine/runner.h"

#include <exception>

#include "engine/crt.h"

namespace frs {

void Runner::runScalar(Job& job) noexcept {
  if (!job.inRange_) {
    job.status_ = Status::kBlockOutOfRange;
    return;
  }
  try {
    job.status_ = Status::kOk;
    if (job.kind_ == Job::Kind::kLongPower) {
      if (!job.longPower_) job.longPower_ = std::make_unique<LongPower>(job.power());
      if (!job.longPower_->advance(job.power())) {
        job.status_ = Status::kUnfinished;
        return;
      }
    } else if (job.kind_ == Job::Kind::kPower) {
      powerScalar(job.power());
    } else if (!privateOperationScalar(*job.key_, job.value_)) {
      job.status_ = Status::kFault;
      counters_.faults++;
    }
  } catch (const std::exception&) {
    job.status_ = Status::kInternal;
  }
  counters_.operations++;
  counters_.scalarOperations++;
}

void Runner::runBatch(const Kernel& kernel, Job* const* jobs, unsigned count) noexcept {
  unsigned passed = 0;
  try {
    passed = computeBatch(kernel, jobs, count);
  } catch (const std::exception&) {
    for (unsigned i = 0; i < count; i++) jobs[i]->status_ = Status::kInternal;
    return;
  }
  counters_.batches++;
  counters_.lanesUsed += jobs[0]->kind_ == Job::Kind::kPrivate ? 2 * count : count;
  counters_.lanesOffered += kernel.lanes;
  for (unsigned i = 0; i < count; i++) {
    if ((passed >> i & 1) != 0) {
      jobs[i]->status_ = Status::kOk;
      counters_.operations++;
    } else {
      counters_.faults++;
      runScalar(*jobs[i]);
    }
  }
}

// Returns a bit for each job that has its result.
unsigned Runner::computeBatch(const Kernel& kernel, Job* const* jobs, unsigned count) {
  const Workspace::OpenBatch batch = workspace_.open(kernel.classes[jobs[0]->sizeClass()]);
  if (jobs[0]->kind_ == Job::Kind::kPrivate) {
    PrivateOperation operations[kMaxLanes] = {};
    for (unsigned i = 0; i < count; i++) operations[i] = {jobs[i]->key_.get(), &jobs[i]->value_};
    return privateOperations(*batch, operations, count);
  }
  PowerOperation operations[kMaxLanes] = {};
  for (unsigned i = 0; i < count; i++) operations[i] = jobs[i]->power();
  powers(*batch, operations, count);
  return ~0U;
}

}  // namespace frs
