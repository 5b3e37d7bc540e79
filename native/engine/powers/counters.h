#pragma once

#include <atomic>
#include <cstdint>
#include <mutex>

namespace frs {

// Is rung for each fault, on the thread that finds it.
class Alarm {
 public:
  virtual void ring() noexcept = 0;

 protected:
  ~Alarm() = default;
};

// docs/api.md says what each counts.
struct Counters {
  void countBatch(unsigned results, unsigned used, unsigned offered) {
    operations += results;
    batches++;
    lanesUsed += used;
    lanesOffered += offered;
  }

  void countFault() noexcept {
    faults++;
    unannounced_++;
    const std::lock_guard lock(mutex_);
    if (alarm_ != nullptr) alarm_->ring();
  }

  // The faults since the last call.
  std::uint64_t takeNewFaults() { return unannounced_.exchange(0); }

  // There is one alarm at a time. Once it is removed it is not rung again, so it may then be destroyed.
  void setAlarm(Alarm& alarm) {
    const std::lock_guard lock(mutex_);
    alarm_ = &alarm;
  }
  void removeAlarm(const Alarm& alarm) {
    const std::lock_guard lock(mutex_);
    if (alarm_ == &alarm) alarm_ = nullptr;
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

 private:
  std::atomic<std::uint64_t> unannounced_{0};
  std::mutex mutex_;
  Alarm* alarm_ = nullptr;
};

}  // namespace frs
