#include "engine/rsa/two_threads.h"

#include <utility>

#include "engine/system/traces.h"
#include "kernel/mode.h"

namespace frs {
namespace {

Bignum copyOf(const Bignum& number) {
  Bignum copy = toBignum();
  requireSuccess(BN_copy(copy.get(), number.get()) != nullptr);
  return copy;
}

}  // namespace

OfferedHalf::OfferedHalf(std::shared_ptr<const RsaKey> key, const ScalarBatch::Power& power)
    : key_(std::move(key)), power_{toBignum(), copyOf(power.base), copyOf(power.exponent), power.modulus} {}

void OfferedHalf::compute() noexcept {
  const TraceWiper wiper;
  const kernel::SecretMode mode;
  std::unique_lock lock(mutex_);
  if (state_ != State::kOffered) return;
  state_ = State::kRunning;
  lock.unlock();
  try {
    power_.compute();
  } catch (const std::exception&) {
    power_.result.reset();
  }
  lock.lock();
  state_ = State::kOver;
  over_.notify_one();
}

Bignum OfferedHalf::collect(std::chrono::steady_clock::duration patience) {
  std::unique_lock lock(mutex_);
  if (state_ == State::kOffered) {
    state_ = State::kOver;
    return nullptr;
  }
  // Waiting by the steady clock needs glibc 2.30.
  return over_.wait_until(lock, std::chrono::system_clock::now() + patience, [this] { return state_ == State::kOver; })
             ? std::move(power_.result)
             : nullptr;
}

// A helper that began before this thread's half ended needs no longer than that half took, unless it has lost its core.
void TwoThreadBatch::raiseBoth(Power& p, Power& q) {
  const auto half = std::make_shared<OfferedHalf>(owner_, q);
  helpers_.offer(half);
  const auto start = std::chrono::steady_clock::now();
  p.compute();
  if (Bignum result = half->collect(std::chrono::steady_clock::now() - start)) {
    q.result = std::move(result);
  } else {
    q.compute();
  }
}

}  // namespace frs
