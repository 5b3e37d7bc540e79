// Runs jobs on the calling thread and counts them.
#pragma once

#include "engine/counters.h"
#include "engine/job.h"
#include "engine/two_threads.h"
#include "engine/workspace.h"

namespace frs {

// Every job ends with its own status; nothing is thrown. A long power or a key search gets one slice, and has the
// status kUnfinished until its last.
class Runner {
 public:
  explicit Runner(Counters& counters) : counters_(counters) {}

  // The jobs are of one kind and size class. A private operation that fails its check in a kernel is computed again by
  // OpenSSL. Without a kernel, a key search is declined. Only Route::kTwoThreads needs `helpers`.
  void run(Plan plan, const Kernel* kernel, Job* const* jobs, Helpers* helpers = nullptr) noexcept;

 private:
  void runScalar(Job& job, Helpers* helpers) noexcept;
  Status computeScalar(Job& job, Helpers* helpers);
  void runInKernel(const Kernel& kernel, Job* const* jobs, unsigned count) noexcept;
  void countResults(const Batch& batch, unsigned jobs, unsigned results, unsigned lanesUsed);
  void runPrivateOperations(Batch& batch, Job* const* jobs, unsigned count);
  void runPowers(Batch& batch, Job* const* jobs, unsigned count);
  void runKeySearch(Batch& batch, Job& job);

  Counters& counters_;
  Workspace workspace_;
};

}  // namespace frs
