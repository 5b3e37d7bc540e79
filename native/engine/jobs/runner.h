// Runs jobs on the calling thread and counts them.
#pragma once

#include "engine/jobs/job.h"
#include "engine/powers/workspace.h"

namespace frs {

// Every job gets its own status; nothing is thrown. One that goes in slices gets one slice.
class Runner {
 public:
  explicit Runner(Counters& counters) : counters_(counters) {}

  // The jobs are unfinished, and of one kind and size class. One that fails its check in a kernel is computed again by
  // OpenSSL. Only Route::kTwoThreads needs `helpers`.
  void run(Plan plan, const Kernel* kernel, Job* const* jobs, Helpers* helpers = nullptr) noexcept;

 private:
  void runAlone(Job& job, Helpers* helpers) noexcept;
  void runInKernel(const Kernel& kernel, Job* const* jobs, unsigned count) noexcept;
  void countResults(const Kernel& kernel, const Shape& shape, unsigned jobs, unsigned results);

  Counters& counters_;
  Workspace workspace_;
};

}  // namespace frs
