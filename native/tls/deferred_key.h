// An RSA key whose signatures pause the handshake. It belongs to a built-in provider in a private library context, and
// will not export its private half, so OpenSSL has to come to that provider to sign.
#pragma once

#include <string>

#include "owned.h"

namespace frs::tls {

// One signature: asked for on a handshake's fiber, and answered from outside it.
struct SignatureRequest {
  enum class State : unsigned char { kNone, kWaiting, kAnswered };

  State state = State::kNone;
  const char* hash = "";  // its name in node:crypto
  bool pss = false;       // with MGF1 on the same hash, and a salt as long as the digest
  View message;           // empty unless the fiber is paused
  std::string signature;  // left empty, it fails the handshake
};

// While this exists, a deferred key that is used on a fiber of this thread asks through `request`. At any other time,
// and for the MD5-SHA1 of TLS 1.0 and 1.1, it signs at once with the real key.
class DeferSignatures {
 public:
  explicit DeferSignatures(SignatureRequest& request);
  ~DeferSignatures();
  DeferSignatures(const DeferSignatures&) = delete;
  DeferSignatures& operator=(const DeferSignatures&) = delete;
};

// Null on failure. The result holds a reference to `real`.
Owned<EVP_PKEY> deferKey(EVP_PKEY* real);

bool isDeferred(const EVP_PKEY* key);

// The key behind a deferred one, and any other key itself.
EVP_PKEY* realKey(EVP_PKEY* key);

}  // namespace frs::tls
