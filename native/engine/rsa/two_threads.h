// The scalar path, with one CRT half offered to another thread.
#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>

#include "engine/rsa/scalar_batch.h"

namespace frs {

// One half's power. It owns all that it reads, so a thread that is late may finish it when nobody is waiting any more.
class OfferedHalf {
 public:
  OfferedHalf(std::shared_ptr<const RsaKey> key, const ScalarBatch::Power& power);

  // For the helper. It does nothing where the offer has been taken back.
  void compute() noexcept;

  // For the owner. Null where no helper has begun, or one has not finished within `patience`. None begins afterwards.
  Bignum collect(std::chrono::steady_clock::duration patience);

 private:
  enum class State : std::uint8_t { kOffered, kRunning, kOver };

  std::shared_ptr<const RsaKey> key_;
  ScalarBatch::Power power_;
  std::mutex mutex_;
  std::condition_variable over_;
  State state_ = State::kOffered;
};

class Helpers {
 public:
  // It need not be taken up.
  virtual void offer(std::shared_ptr<OfferedHalf> half) = 0;

 protected:
  ~Helpers() = default;
};

class TwoThreadBatch final : public ScalarBatch {
 public:
  // The key has two factors.
  TwoThreadBatch(const std::shared_ptr<const RsaKey>& key, Helpers& helpers)
      : ScalarBatch(*key), owner_(key), helpers_(helpers) {}

 private:
  void raiseBoth(Power& p, Power& q) override;

  const std::shared_ptr<const RsaKey>& owner_;
  Helpers& helpers_;
};

}  // namespace frs
