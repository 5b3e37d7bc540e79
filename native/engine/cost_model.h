// Decides between a batch and the scalar path when few private operations are waiting.
//
// A batch takes the same time however full it is: from less than one scalar operation to more than three, by CPU, key
// size and OpenSSL version. So the ratio is measured. Both paths are constant-time, so it says nothing about a key.
#pragma once

#include <algorithm>
#include <array>

namespace frs {

class CostModel {
 public:
  void record(bool batched, double seconds) { (batched ? batch_ : scalar_).record(seconds); }

  // For at least two waiting jobs, a batch that holds `capacity`, and `freeWorkers` including the one that asks.
  bool prefersBatch(std::size_t waiting, std::size_t capacity, std::size_t freeWorkers) const {
    const std::size_t workers = std::min(freeWorkers, kMaxSpread);
    if (waiting >= capacity * workers || !batch_.known()) return true;
    if (!scalar_.known()) return waiting >= capacity;
    const std::size_t scalarRounds = (waiting + workers - 1) / workers;
    return batch_.best() <= kTolerance * double(scalarRounds) * scalar_.best();
  }

 private:
  // node:crypto spreads calls over libuv's four threads. Spreading wider would spend CPU only to beat it on latency.
  static constexpr std::size_t kMaxSpread = 4;
  // A batch that finishes this little later is still chosen, for the CPU time that it saves.
  static constexpr double kTolerance = 1.05;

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
