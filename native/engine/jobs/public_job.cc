#include "engine/jobs/public_job.h"

#include <utility>

namespace frs {

PublicJob::PublicJob(std::shared_ptr<const PublicKey> key, Bytes block) : key_(std::move(key)) {
  const Span modulus = key_->modulus().span();
  // Most keys have e = 65537. The time grows with its length, on top of a fixed part.
  const auto weight = double(bitLengthVarTime(key_->exponentMinusOne()) + 4);
  shape_ = {unsigned(2 * modulus.count + (key_->exponentMinusOne().count > 1 ? 1 : 0)), weight, key_->sizeClass(), 1,
            Kind::kPublic};
  value_ = fromBytes(block);
  resultSize_ = key_->byteLength();
  if (isLess(spanOf(value_), modulus) == 0) end(Status::kBlockOutOfRange);
}

Status PublicJob::computeAlone(Helpers* /*helpers*/) {
  key_->applyVarTime(value_);
  return Status::kOk;
}

unsigned PublicJob::computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& /*counters*/) {
  PublicOperation operations[kMaxLanes] = {};
  for (unsigned i = 0; i < count; i++) {
    auto& job = static_cast<PublicJob&>(*jobs[i]);
    operations[i] = {job.key_.get(), &job.value_};
  }
  publicOperationsVarTime(batch, operations, count);
  return (1U << count) - 1;
}

VerificationJob::VerificationJob(std::shared_ptr<const PublicKey> key, Bytes signature, std::string digest,
                                 std::optional<Pss> pss)
    : PublicJob(std::move(key), signature), digest_(std::move(digest)), pss_(std::move(pss)) {
  if (status() != Status::kUnfinished || signature.size != resultSize_) end(Status::kBadPadding);
}

Status VerificationJob::conclude() {
  SecretBytes block = toBytes(resultSize_, spanOf(value_));
  const Bytes digest{reinterpret_cast<const std::uint8_t*>(digest_.data()), digest_.size()};
  const bool matches = pss_ ? matchesPssVarTime(block, key_->modulus().bits(), digest, *pss_)
                            : matchesPkcs1VarTime(bytesOf(block), digest);
  return matches ? Status::kOk : Status::kBadPadding;
}

}  // namespace frs
