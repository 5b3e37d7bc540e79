#include "signer.h"

#include <utility>

#include "pause.h"

namespace frs::openssl {
namespace {

using QueueHandle = std::shared_ptr<ThreadQueue>;

// Unlike a thread_local's destructor, this runs when a thread ends but not when the process does.
CRYPTO_THREAD_LOCAL newQueueSlot() {
  CRYPTO_THREAD_LOCAL slot{};
  requireSuccess(CRYPTO_THREAD_init_local(&slot, [](void* handle) { delete static_cast<QueueHandle*>(handle); }) == 1);
  return slot;
}

}  // namespace

Signer::Signer(Choice choice, const std::string& statsPath)
    : choice_(std::move(choice)), stats_(statsPath, choice_, counters_), queues_(newQueueSlot()) {}

Status Signer::privateOperation(RSA* rsa, method::Use use, Bytes block, std::uint8_t* out) {
  const std::shared_ptr<const RsaKey> key = keys_.find(rsa);
  if (key == nullptr) return Status::kDeclined;
  Request request(key, block);
  if (request.job.status() == Status::kBlockOutOfRange) return Status::kDeclined;
  const QueueHandle queue = queueOfThisThread();
  const bool queued = use == method::Use::kSigning && queue->canBatch() && mayPause();
  if (queued) queue->add(request);
  const bool waits = queued && !request.finished;
  if (waits && !pauseOneTurn(queue, request)) {
    counters_.abandoned++;
    stats_.update();
    return Status::kStopped;
  }
  // A request that finished while it waited was computed, and recorded, by another's call.
  if (!waits || !request.finished) {
    queue->finish(request);
    stats_.update();
  }
  if (request.job.status() == Status::kOk) request.job.writeResult(out);
  return request.job.status();
}

QueueHandle Signer::queueOfThisThread() {
  if (const void* existing = CRYPTO_THREAD_get_local(&queues_)) return *static_cast<const QueueHandle*>(existing);
  auto handle = std::make_unique<QueueHandle>(std::make_shared<ThreadQueue>(choice_, counters_));
  requireSuccess(CRYPTO_THREAD_set_local(&queues_, handle.get()) == 1);
  return *handle.release();
}

}  // namespace frs::openssl
