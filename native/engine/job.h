// One piece of work for the engine.
#pragma once

#include <memory>
#include <optional>

#include "engine/batch_policy.h"
#include "engine/key_search.h"
#include "engine/long_power.h"
#include "engine/power.h"
#include "engine/rsa_key.h"
#include "engine/status.h"
#include "engine/unpadding.h"

namespace frs {

class Job;

class Listener {
 public:
  // Called once for each job, on a worker thread, with no lock held. The engine does not touch the job again.
  virtual void finished(Job& job) noexcept = 0;

 protected:
  ~Listener() = default;
};

// A job copies its inputs and shares its key, so the caller's may change or go.
class Job {
 public:
  // The RSA private operation on a big-endian block.
  Job(std::shared_ptr<const RsaKey> key, Bytes block);
  // The same, and then the padding is taken off.
  Job(std::shared_ptr<const RsaKey> key, Bytes ciphertext, Padding padding);
  // base^exponent mod modulus.
  Job(Bytes base, Bytes exponent, Bytes modulus);
  // Its result is KeySearch::key.
  explicit Job(KeySearch search);

  // Meaningful once the job has finished. A block or base that is not below its modulus gives kBlockOutOfRange.
  Status status() const { return status_; }
  // The length of the modulus, or of a decrypted message or a key.
  std::size_t resultSize() const { return resultSize_; }
  // Writes resultSize() big-endian bytes. Only for a job that finished with kOk.
  void writeResult(std::uint8_t* out) const { toBytes(out, resultSize_, spanOf(value_)); }

  Shape shape() const;

 private:
  friend class Engine;
  friend class Runner;

  enum class Kind : std::uint8_t { kPrivate, kPower, kLongPower, kKeySearch };
  static constexpr unsigned kKinds = 4;

  // kSizeClasses where the job cannot join a batch.
  unsigned sizeClass() const;
  // For a private operation that has its checked result. Returns its final status.
  Status unpad();
  PowerOperation power() { return {&value_, spanOf(exponent_), spanOf(modulus_)}; }

  Kind kind_;
  std::shared_ptr<const RsaKey> key_;
  Words value_, exponent_, modulus_;
  std::size_t resultSize_ = 0;
  bool inRange_ = true;
  std::optional<Padding> padding_;
  SecretBytes ciphertext_;
  std::unique_ptr<KeySearch> keySearch_;
  std::unique_ptr<LongPower> longPower_;
  Status status_ = Status::kStopped;
  bool cancelled_ = false;
  Listener* listener_ = nullptr;
  std::uint64_t arrival_ = 0;
  Job* next_ = nullptr;
};

}  // namespace frs
