// Only deprecated functions pad without encrypting.
#define OPENSSL_SUPPRESS_DEPRECATED

#include "test/support/operations.h"

#include <openssl/evp.h>
#include <openssl/rsa.h>

namespace frs::test {

std::unique_ptr<Job> PrivateCase::jobFor(const std::shared_ptr<const RsaKey>& key) const {
  if (padding) return std::make_unique<DecryptionJob>(key, bytesOf(input), *padding);
  return std::make_unique<PrivateJob>(key, bytesOf(input));
}

std::vector<PrivateCase> privateCases(const TestKey& key) {
  const Block block = key.randomBlock(), message{1, 2, 3, 4, 5, 6, 7, 8};
  Block oaep(block.size()), pkcs1(block.size());
  const int size = int(block.size()), length = int(message.size());
  RSA_padding_add_PKCS1_OAEP_mgf1(oaep.data(), size, message.data(), length, nullptr, 0, EVP_sha1(), EVP_sha256());
  RSA_padding_add_PKCS1_type_2(pkcs1.data(), size, message.data(), length);
  return {{"a signature", block, key.root(block), {}},
          {"OAEP", key.publicPower(oaep), message, Padding{"SHA1", "SHA256", {}}},
          {"v1.5", key.publicPower(pkcs1), message, Padding{}}};
}

Block resultOf(const Job& job) {
  if (job.status() != Status::kOk) return {};
  Block result(job.resultSize());
  job.writeResult(result.data());
  return result;
}

}  // namespace frs::test
