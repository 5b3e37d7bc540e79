// Runs jobs on the calling thread and counts them.
#pragma once

#include <atomic>

#include "engine/job.h"
#include "engine/workspace.h"

namespace frs {

struct Counters {
  std::atomic<std::uint64_t> operations{0};
  std::atomic<std::uint64_t> batches{0};
  std::atomic<std::uint64_t> lanesUsed{0};
  std::atomic<std::uint64_t> lanesOffered{0};
  std::atomic<std::uint64_t> scalarOperations{0};
  // Results that failed their check.
  std::atomic<std::uint64_t> faults{0};
};

// Every job ends with its own status; nothing is thrown.
class Runner {
 public:
  explicit Runner(Counters& counters) : counters_(counters) {}

  // A long power gets one slice, and has the status kUnfinished until its last.
  void runScalar(Job& job) noexcept;

  // The jobs are of one kind and size class, and fit the kernel's lanes.
  // One that fails its check is computed again on the scalar path.
  void runBatch(const Kernel& kernel, Job* const* jobs, unsigned count) noexcept;

 private:
  unsigned computeBatch(const Kernel& kernel, Job* const* jobs, unsigned count);

  Counters& counters_;
  Workspace workspace_;
};

}  // namespace frs
