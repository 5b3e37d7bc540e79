// An RSA key whose signatures can be made elsewhere. It belongs to a built-in provider in a private library context,
// and will not export its private half, so OpenSSL has to come to that provider to use it.
#pragma once

#include <functional>

#include "owned.h"

namespace frs::tls {

struct SignatureRequest {
  // The padding, and the hash as node:crypto names it: "pkcs1 sha256" or "pss sha256". PSS has MGF1 on the same hash,
  // and a salt as long as the digest.
  View scheme;
  View message;
  unsigned char* signature;
  size_t size;
};

// While this is the innermost one on its thread, the next signature by the stand-in for `real` is asked of `signer`,
// which says whether it wrote one. All else is done by the real key: decryption, and the MD5-SHA1 of TLS 1.0 and 1.1.
struct DeferSignature {
  DeferSignature(const EVP_PKEY* real, std::function<bool(const SignatureRequest&)> signer);
  ~DeferSignature();
  DeferSignature(const DeferSignature&) = delete;
  DeferSignature& operator=(const DeferSignature&) = delete;

  const EVP_PKEY* real;
  std::function<bool(const SignatureRequest&)> signer;
};

// Null on failure. The result holds a reference to `real`.
Owned<EVP_PKEY> deferKey(EVP_PKEY* real);

}  // namespace frs::tls
