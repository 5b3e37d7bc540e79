// The RSA public operation, and verification.
#pragma once

#include "engine/jobs/job.h"
#include "engine/rsa/public_key.h"
#include "engine/rsa/verification.h"

namespace frs {

// On a big-endian block that is no secret.
class PublicJob : public Job {
 public:
  PublicJob(std::shared_ptr<const PublicKey> key, Bytes block);

  Status computeAlone(Helpers* helpers) override;
  unsigned computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& counters) override;

 protected:
  std::shared_ptr<const PublicKey> key_;
};

// A public operation on a signature, whose block is then checked. A signature that is not below the modulus is bad.
class VerificationJob final : public PublicJob {
 public:
  // Without `pss`, the scheme is PKCS#1 v1.5, and `digest` is a whole DigestInfo.
  VerificationJob(std::shared_ptr<const PublicKey> key, Bytes signature, std::string digest, std::optional<Pss> pss);

  Form form() const override { return Form::kVerdict; }
  Status conclude() override;

 private:
  std::string digest_;
  std::optional<Pss> pss_;
};

}  // namespace frs
