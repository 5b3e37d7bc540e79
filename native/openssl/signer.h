// The module's state, and the course of one private operation.
#pragma once

#include <openssl/crypto.h>

#include <string>

#include "method/key_cache.h"
#include "method/rsa_method.h"
#include "stats_file.h"
#include "thread_queue.h"

namespace frs::openssl {

// A host may sign, and free its keys, while the process exits. So a signer that was built is never destroyed.
class Signer final : public method::Server {
 public:
  Signer(Choice choice, const std::string& statsPath);

  const Choice& choice() const { return choice_; }

  // A signature in an async job may pause. kStopped means that the host freed the connection meanwhile.
  Status privateOperation(RSA* rsa, method::Use use, Bytes block, std::uint8_t* out) override;

 private:
  std::shared_ptr<ThreadQueue> queueOfThisThread();

  const Choice choice_;
  ModuleCounters counters_;
  StatsFile stats_;
  CRYPTO_THREAD_LOCAL queues_{};
  // Last, so that OpenSSL never holds the address of a signer that failed to build.
  method::KeyCache keys_;
};

}  // namespace frs::openssl
