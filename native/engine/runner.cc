#include "engine/runner.h"

#include <exception>

#include "engine/crt.h"

namespace frs {

void Runner::run(Plan plan, const Kernel* kernel, Job* const* jobs, Helpers* helpers) noexcept {
  if (plan.route == Route::kBatch || plan.route == Route::kPair) {
    runInKernel(plan.route == Route::kPair ? *kernel->pair : *kernel, jobs, plan.count);
  } else {
    runScalar(*jobs[0], plan.route == Route::kTwoThreads ? helpers : nullptr);
  }
}

void Runner::runScalar(Job& job, Helpers* helpers) noexcept {
  if (!job.inRange_ || job.kind_ == Job::Kind::kKeySearch) {
    job.status_ = job.inRange_ ? Status::kDeclined : Status::kBlockOutOfRange;
    return;
  }
  try {
    job.status_ = computeScalar(job, helpers);
  } catch (const std::exception&) {
    job.status_ = Status::kInternal;
  }
  if (job.status_ == Status::kUnfinished) return;
  counters_.operations++;
  counters_.scalarOperations++;
  if (helpers != nullptr) counters_.twoThreadOperations++;
}

Status Runner::computeScalar(Job& job, Helpers* helpers) {
  if (job.kind_ == Job::Kind::kLongPower) {
    if (!job.longPower_) job.longPower_ = std::make_unique<LongPower>(job.power());
    return job.longPower_->advance(job.power()) ? Status::kOk : Status::kUnfinished;
  }
  if (job.kind_ == Job::Kind::kPower) {
    powerScalar(job.power());
    return Status::kOk;
  }
  bool passed = false;
  if (helpers != nullptr) {
    TwoThreadBatch batch(job.key_, *helpers);
    const PrivateOperation operation{job.key_.get(), &job.value_};
    passed = privateOperations(batch, &operation, 1) != 0;
  } else {
    passed = privateOperationScalar(*job.key_, job.value_);
  }
  if (passed) return job.unpad();
  counters_.faults++;
  return Status::kFault;
}

void Runner::runInKernel(const Kernel& kernel, Job* const* jobs, unsigned count) noexcept {
  for (unsigned i = 0; i < count; i++) jobs[i]->status_ = Status::kInternal;
  try {
    const Workspace::OpenBatch batch = workspace_.open(kernel.classes[jobs[0]->sizeClass()]);
    if (jobs[0]->kind_ == Job::Kind::kPrivate) {
      runPrivateOperations(*batch, jobs, count);
    } else if (jobs[0]->kind_ == Job::Kind::kPower) {
      runPowers(*batch, jobs, count);
    } else {
      runKeySearch(*batch, *jobs[0]);
    }
  } catch (const std::exception&) {
    // The jobs that were not reached keep their status.
    return;
  }
}

// Only a batch that is shared counts as one, so that the counters of lanes say how well calls are gathered.
void Runner::countResults(const Batch& batch, unsigned jobs, unsigned results, unsigned lanesUsed) {
  if (jobs > 1) return counters_.countBatch(results, lanesUsed, batch.lanes());
  counters_.operations += results;
  counters_.scalarOperations += results;
  (batch.lanes() == 2 ? counters_.vectorOperations : counters_.loneBatchOperations) += results;
}

void Runner::runPrivateOperations(Batch& batch, Job* const* jobs, unsigned count) {
  PrivateOperation operations[kMaxLanes] = {};
  for (unsigned i = 0; i < count; i++) operations[i] = {jobs[i]->key_.get(), &jobs[i]->value_};
  const unsigned passed = privateOperations(batch, operations, count);
  countResults(batch, count, __builtin_popcount(passed), 2 * count);
  for (unsigned i = 0; i < count; i++) {
    if ((passed >> i & 1) != 0) {
      jobs[i]->status_ = jobs[i]->unpad();
    } else {
      runScalar(*jobs[i], nullptr);
      // A lone call that fails on both routes counts once, as it does where OpenSSL is tried first.
      if (count > 1 || jobs[i]->status_ != Status::kFault) counters_.faults++;
    }
  }
}

void Runner::runPowers(Batch& batch, Job* const* jobs, unsigned count) {
  PowerOperation operations[kMaxLanes] = {};
  for (unsigned i = 0; i < count; i++) operations[i] = jobs[i]->power();
  powers(batch, operations, count);
  countResults(batch, count, count, count);
  for (unsigned i = 0; i < count; i++) jobs[i]->status_ = Status::kOk;
}

void Runner::runKeySearch(Batch& batch, Job& job) {
  KeySearch& search = *job.keySearch_;
  search.advance(batch, counters_);
  job.value_ = search.key();
  job.resultSize_ = job.value_.size() * sizeof(Word);
  job.status_ = job.resultSize_ > 0 ? Status::kOk : search.hasFailed() ? Status::kDeclined : Status::kUnfinished;
}

}  // namespace frs
