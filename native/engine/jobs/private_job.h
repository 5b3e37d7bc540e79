// Signing and decryption.
#pragma once

#include "engine/jobs/job.h"
#include "engine/rsa/unpadding.h"

namespace frs {

// The RSA private operation on a big-endian block.
class PrivateJob : public Job {
 public:
  PrivateJob(std::shared_ptr<const RsaKey> key, Bytes block);

  Status computeAlone(Helpers* helpers) override;
  unsigned computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& counters) override;

 protected:
  std::shared_ptr<const RsaKey> key_;
};

// A private operation whose result then has its padding taken off.
class DecryptionJob final : public PrivateJob {
 public:
  DecryptionJob(std::shared_ptr<const RsaKey> key, Bytes ciphertext, Padding padding);

  Status conclude() override;

 private:
  Padding padding_;
  SecretBytes ciphertext_;
};

}  // namespace frs
