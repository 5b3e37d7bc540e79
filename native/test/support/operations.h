// One case of each private operation, with its answer.
#pragma once

#include "engine/jobs/private_job.h"
#include "test/support/keys.h"

namespace frs::test {

struct PrivateCase {
  std::unique_ptr<Job> jobFor(const std::shared_ptr<const RsaKey>& key) const;

  const char* name;
  Block input, answer;
  std::optional<Padding> padding;
};

// A signature, and decryptions with OAEP and with PKCS#1 v1.5.
std::vector<PrivateCase> privateCases(const TestKey& key);

// Empty unless the job ended with kOk.
Block resultOf(const Job& job);

}  // namespace frs::test
