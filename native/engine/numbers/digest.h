// One of OpenSSL's hashes, for many short inputs in a row.
#pragma once

#include <openssl/evp.h>

#include <initializer_list>
#include <memory>

#include "engine/numbers/words.h"

namespace frs {

// It serves one thread at a time. Anything here throws where OpenSSL lacks the hash, or memory.
class Digest {
 public:
  explicit Digest(const char* name);

  std::size_t size() const { return size_; }

  // Writes size() bytes: the hash of the pieces, one after another. `out` may overlap them.
  void compute(std::uint8_t* out, std::initializer_list<Bytes> pieces);

  // XORs the bytes with MGF1 of the seed (RFC 8017, B.2.1).
  void unmask(std::uint8_t* bytes, std::size_t size, Bytes seed);

 private:
  std::unique_ptr<EVP_MD, void (*)(EVP_MD*)> method_;
  std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)> context_;
  std::size_t size_ = 0;
};

}  // namespace frs
