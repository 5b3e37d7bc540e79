#include "engine/jobs/runner.h"

#include <exception>

#include "kernel/mode.h"

namespace frs {
namespace {

// An exception is that one job's.
template <class Step>
void endWith(Job& job, Step step) noexcept {
  try {
    job.end(step());
  } catch (const std::exception&) {
    job.end(Status::kInternal);
  }
}

}  // namespace

void Runner::run(Plan plan, const Kernel* kernel, Job* const* jobs, Helpers* helpers) noexcept {
  const TraceWiper wiper;
  // OpenSSL's exponentiation has vector multiplications too.
  const kernel::SecretMode mode;
  if (plan.route == Route::kBatch || plan.route == Route::kPair) {
    runInKernel(plan.route == Route::kPair ? *kernel->pair : *kernel, jobs, plan.count);
  } else {
    runAlone(*jobs[0], plan.route == Route::kTwoThreads ? helpers : nullptr);
  }
}

// Out of line, like the next, so that its frame is among those that `run` wipes.
[[gnu::noinline]] void Runner::runAlone(Job& job, Helpers* helpers) noexcept {
  endWith(job, [&] {
    const Status status = job.computeAlone(helpers);
    return status == Status::kOk ? job.conclude() : status;
  });
  if (job.status() == Status::kUnfinished || job.status() == Status::kDeclined) return;
  counters_.operations++;
  counters_.scalarOperations++;
  if (helpers != nullptr) counters_.twoThreadOperations++;
  if (job.status() == Status::kFault) counters_.countFault();
}

[[gnu::noinline]] void Runner::runInKernel(const Kernel& kernel, Job* const* jobs, unsigned count) noexcept {
  const Shape& shape = jobs[0]->shape();
  unsigned passed = 0;
  try {
    passed = jobs[0]->computeInLanes(*workspace_.open(kernel.classes[shape.sizeClass]), jobs, count, counters_);
  } catch (const std::exception&) {
    // Nothing says whose exception it was, so each job of several tries for itself.
    if (count == 1) return jobs[0]->end(Status::kInternal);
    for (unsigned i = 0; i < count; i++) runAlone(*jobs[i], nullptr);
    return;
  }
  if (shape.pace == Pace::kAtOnce) countResults(kernel, shape, count, __builtin_popcount(passed));
  for (unsigned i = 0; i < count; i++) {
    Job& job = *jobs[i];
    if ((passed >> i & 1) != 0) {
      endWith(job, [&] { return job.conclude(); });
    } else {
      runAlone(job, nullptr);
      // A lone call that fails on both routes counts once, as it does where OpenSSL is tried first.
      if (count > 1 || job.status() != Status::kFault) counters_.countFault();
    }
  }
}

// Only a batch that is shared counts as one, so that the counters of lanes say how well calls are gathered.
void Runner::countResults(const Kernel& kernel, const Shape& shape, unsigned jobs, unsigned results) {
  if (jobs > 1) return counters_.countBatch(results, jobs * shape.lanes, kernel.lanes);
  counters_.operations += results;
  counters_.scalarOperations += results;
  (kernel.lanes == 2 ? counters_.vectorOperations : counters_.loneBatchOperations) += results;
}

}  // namespace frs
