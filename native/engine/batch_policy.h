// Decides between a batch and the scalar path, for the engine's workers and for the OpenSSL module alike.
//
// A batch takes the same time however full it is: from less than one scalar operation to more than three, by CPU, key
// size and OpenSSL version. So the ratio is measured. Both paths are constant-time, so it says nothing about a key.
#pragma once

#include <algorithm>
#include <array>
#include <chrono>

#include "engine/dispatch.h"

namespace frs {

// One for each line of jobs that can share a batch. It serves one thread at a time.
class BatchPolicy {
 public:
  struct Timing {
    bool batched;
    double seconds;
  };

  // Apart from `record`, so that the work can run while no lock is held.
  template <class Work>
  static Timing time(bool batched, Work work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return {batched, std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()};
  }

  void record(Timing timing) { (timing.batched ? batch_ : scalar_).record(timing.seconds); }

  // How many of the waiting private operations go into a batch now; 0 where the first should take the scalar path.
  // `freeWorkers` includes the one that asks.
  unsigned privateBatchSize(const Choice& choice, std::size_t waiting, std::size_t freeWorkers) const {
    const std::size_t capacity = choice.backend.lanes() / 2;
    if (capacity == 0 || waiting < 2) return 0;
    return choice.forced || batchPays(waiting, capacity, freeWorkers) ? unsigned(std::min(waiting, capacity)) : 0;
  }

  // The time of a power depends on its exponent's length, so there is no ratio to learn: three break even or better.
  static unsigned powerBatchSize(const Choice& choice, std::size_t waiting) {
    if (choice.backend.kernel == nullptr || waiting < (choice.forced ? 2 : 3)) return 0;
    return unsigned(std::min<std::size_t>(waiting, choice.backend.lanes()));
  }

  // One search fills every lane by itself, so they share a batch only where there are more of them than workers.
  static unsigned searchBatchSize(const Choice& choice, std::size_t waiting, std::size_t freeWorkers) {
    if (choice.backend.kernel == nullptr) return 0;
    return unsigned(std::min<std::size_t>((waiting + freeWorkers - 1) / freeWorkers, choice.backend.lanes()));
  }

 private:
  // node:crypto spreads calls over libuv's four threads. Spreading wider would spend CPU only to beat it on latency.
  static constexpr std::size_t kMaxSpread = 4;
  // A batch that finishes this little later is still chosen, for the CPU time that it saves.
  static constexpr double kTolerance = 1.05;

  bool batchPays(std::size_t waiting, std::size_t capacity, std::size_t freeWorkers) const {
    const std::size_t workers = std::min(freeWorkers, kMaxSpread);
    if (waiting >= capacity * workers || !batch_.known()) return true;
    if (!scalar_.known()) return waiting >= capacity;
    const std::size_t scalarRounds = (waiting + workers - 1) / workers;
    return batch_.best() <= kTolerance * double(scalarRounds) * scalar_.best();
  }

  // Noise only adds time, so the least of the latest few samples stands for them.
  class Samples {
   public:
    void record(double seconds) { latest_[count_++ % latest_.size()] = seconds; }
    bool known() const { return count_ >= latest_.size(); }
    double best() const { return *std::min_element(latest_.begin(), latest_.end()); }

   private:
    std::array<double, 4> latest_{};
    std::size_t count_ = 0;
  };

  Samples batch_, scalar_;
};

}  // namespace frs
