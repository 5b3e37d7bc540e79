#include "engine/jobs/private_job.h"

#include <utility>

#include "engine/rsa/crt.h"

namespace frs {

PrivateJob::PrivateJob(std::shared_ptr<const RsaKey> key, Bytes block) : key_(std::move(key)) {
  // The time goes by the length of the factors.
  shape_ = {unsigned(2 * key_->factorWords() + key_->factorCount() - 1), 1, key_->sizeClass(), key_->factorCount()};
  value_ = fromBytes(block);
  resultSize_ = key_->byteLength();
  if (!declassify(isLess(spanOf(value_), key_->modulus()))) end(Status::kBlockOutOfRange);
}

Status PrivateJob::computeAlone(Helpers* helpers) {
  if (helpers == nullptr) return privateOperationScalar(*key_, value_) ? Status::kOk : Status::kFault;
  TwoThreadBatch batch(key_, *helpers);
  const PrivateOperation operation{key_.get(), &value_};
  return privateOperations(batch, &operation, 1) != 0 ? Status::kOk : Status::kFault;
}

unsigned PrivateJob::computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& /*counters*/) {
  PrivateOperation operations[kMaxLanes] = {};
  for (unsigned i = 0; i < count; i++) {
    auto& job = static_cast<PrivateJob&>(*jobs[i]);
    operations[i] = {job.key_.get(), &job.value_};
  }
  return privateOperations(batch, operations, count);
}

DecryptionJob::DecryptionJob(std::shared_ptr<const RsaKey> key, Bytes ciphertext, Padding padding)
    : PrivateJob(std::move(key), ciphertext),
      padding_(std::move(padding)),
      ciphertext_(toBytes(resultSize_, spanOf(value_))) {}

Status DecryptionJob::conclude() {
  SecretBytes block = toBytes(resultSize_, spanOf(value_));
  const std::optional<std::size_t> length =
      padding_.hash.empty()
          ? unpadPkcs1(block, bytesOf(toBytes(resultSize_, key_->privateExponent())), bytesOf(ciphertext_))
          : unpadOaep(block, padding_);
  if (!length) return Status::kBadPadding;
  // The message is the block's low end, which is what a shorter result keeps.
  value_ = fromBytes(bytesOf(block));
  resultSize_ = *length;
  return Status::kOk;
}

}  // namespace frs
