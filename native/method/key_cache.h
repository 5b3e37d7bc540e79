// The engine's form of the host's keys. It is built on first use, and wiped when the host frees its key.
#pragma once

#include <openssl/rsa.h>

#include <memory>
#include <mutex>
#include <unordered_map>

#include "engine/rsa/rsa_key.h"

namespace frs::method {

// OpenSSL calls back into a cache until the process ends, so none is ever destroyed. Any thread may use it.
class KeyCache {
 public:
  KeyCache();

  // Null for a key that cannot join a batch, such as one with more than two primes or with parts that disagree.
  std::shared_ptr<const RsaKey> find(const RSA* rsa);

 private:
  struct Entry {
    explicit Entry(const RSA* rsa);
    bool describes(const RSA* rsa) const;

    Bignum n, e;
    std::shared_ptr<const RsaKey> key;
  };

  static void onKeyFreed(void* rsa, void* data, CRYPTO_EX_DATA* all, int index, long argl, void* cache);

  std::mutex mutex_;
  std::unordered_map<const RSA*, std::shared_ptr<const Entry>> entries_;
};

}  // namespace frs::method
