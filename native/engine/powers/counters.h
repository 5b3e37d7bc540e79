#pragma once

#include <atomic>
#include <cstdint>

namespace frs {

// docs/api.md says what each counts.
struct Counters {
  void countBatch(unsigned results, unsigned used, unsigned offered) {
    operations += results;
    batches++;
    lanesUsed += used;
    lanesOffered += offered;
  }

  std::atomic<std::uint64_t> operations{0};
  std::atomic<std::uint64_t> batches{0};
  std::atomic<std::uint64_t> lanesUsed{0};
  std::atomic<std::uint64_t> lanesOffered{0};
  std::atomic<std::uint64_t> scalarOperations{0};
  std::atomic<std::uint64_t> vectorOperations{0};
  std::atomic<std::uint64_t> twoThreadOperations{0};
  std::atomic<std::uint64_t> loneBatchOperations{0};
  std::atomic<std::uint64_t> faults{0};
};

}  // namespace frs
