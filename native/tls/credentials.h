#pragma once

#include "owned.h"

namespace frs::tls {

// The certificates, keys and trust of one context that Node has configured. OpenSSL holds one certificate per key type,
// so there is at most one plain RSA key.
class Credentials {
 public:
  explicit Credentials(SSL_CTX* context);

  SSL_CTX* context() const { return context_.get(); }

  // Null if there is none.
  EVP_PKEY* rsaKey() const { return rsaKey_.get(); }

  // From now on connections get a deferred key in place of the RSA key. The context itself is never changed.
  void deferRsaKey();

  // Null until `deferRsaKey` has been called.
  EVP_PKEY* deferredKey() const { return deferredKey_.get(); }

  // For a connection that was made from this context.
  void presentDeferredKeyOn(SSL* ssl) const;

  // Replaces a connection's certificates with these. Returns false, having changed nothing, if there are none.
  bool presentOn(SSL* ssl) const;

  // Makes a connection ask for and check client certificates as this context would.
  void trustOn(SSL* ssl) const;

 private:
  template <class Visit>
  void forEachCertificate(Visit visit) const;

  Owned<SSL_CTX> context_;
  Owned<EVP_PKEY> rsaKey_, deferredKey_;
};

}  // namespace frs::tls
