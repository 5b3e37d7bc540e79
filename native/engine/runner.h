// Runs jobs on the calling thread and counts them.
#pragma once

#include "engine/counters.h"
#include "engine/job.h"
#include "engine/workspace.h"

namespace frs {

// Every job ends with its own status; nothing is thrown. A long power or a key search gets one slice, and has the
// status kUnfinished until its last.
class Runner {
 public:
  explicit Runner(Counters& counters) : counters_(counters) {}

  // It declines a key search.
  void runScalar(Job& job) noexcept;

  // The jobs are of one kind and size class, and fit the kernel's lanes.
  // A private operation that fails its check is computed again on the scalar path.
  void runBatch(const Kernel& kernel, Job* const* jobs, unsigned count) noexcept;

  // With no kernel, the first job takes the scalar path.
  void run(const Kernel* kernel, Job* const* jobs, unsigned count) noexcept {
    kernel != nullptr ? runBatch(*kernel, jobs, count) : runScalar(*jobs[0]);
  }

 private:
  Status computeScalar(Job& job);
  void runPrivateOperations(Batch& batch, Job* const* jobs, unsigned count);
  void runPowers(Batch& batch, Job* const* jobs, unsigned count);
  void runKeySearches(Batch& batch, Job* const* jobs, unsigned count);

  Counters& counters_;
  Workspace workspace_;
};

}  // namespace frs
