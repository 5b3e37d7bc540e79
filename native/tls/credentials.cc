#include "credentials.h"

#include "deferred_key.h"

namespace frs::tls {

// Visits each certificate that has a key. That moves the context's "current" one, which Node reads, so it is put back.
template <class Visit>
void Credentials::forEachCertificate(Visit visit) const {
  SSL_CTX* const context = context_.get();
  X509* const current = SSL_CTX_get0_certificate(context);
  for (long more = SSL_CTX_set_current_cert(context, SSL_CERT_SET_FIRST); more == 1;
       more = SSL_CTX_set_current_cert(context, SSL_CERT_SET_NEXT)) {
    STACK_OF(X509)* chain = nullptr;
    SSL_CTX_get0_chain_certs(context, static_cast<void*>(&chain));
    visit(SSL_CTX_get0_certificate(context), SSL_CTX_get0_privatekey(context), chain);
  }
  if (current != nullptr) SSL_CTX_select_current_cert(context, current);
}

Credentials::Credentials(SSL_CTX* context) {
  require(context != nullptr && SSL_CTX_up_ref(context), "this Node does not give addons its TLS contexts");
  context_.reset(context);
  forEachCertificate([&](X509*, EVP_PKEY* key, STACK_OF(X509)*) {
    if (EVP_PKEY_is_a(key, "RSA") && EVP_PKEY_up_ref(key)) rsaKey_.reset(key);
  });
}

void Credentials::deferRsaKey() {
  Owned<EVP_PKEY> deferred = deferKey(rsaKey_.get());
  forEachCertificate([&](X509* certificate, EVP_PKEY* key, STACK_OF(X509)*) {
    if (key != rsaKey_.get() || deferred == nullptr) return;
    if (X509_check_private_key(certificate, deferred.get()) == 1) deferredKey_ = std::move(deferred);
  });
  require(deferredKey_ != nullptr, "OpenSSL did not take a stand-in for it");
}

void Credentials::presentDeferredKeyOn(SSL* ssl) const {
  require(deferredKey_ == nullptr || SSL_use_PrivateKey(ssl, deferredKey_.get()) == 1, "OpenSSL refused a key");
}

bool Credentials::presentOn(SSL* ssl) const {
  bool any = false, accepted = true;
  forEachCertificate([&](X509* certificate, EVP_PKEY* key, STACK_OF(X509) * chain) {
    // A default certificate of another key type would otherwise win over these with some clients.
    if (!any) SSL_certs_clear(ssl);
    any = true;
    if (key == rsaKey_.get() && deferredKey_ != nullptr) key = deferredKey_.get();
    accepted = accepted && SSL_use_certificate(ssl, certificate) == 1 && SSL_use_PrivateKey(ssl, key) == 1 &&
               SSL_set1_chain(ssl, chain) == 1;
  });
  require(accepted, "OpenSSL refused the certificate that was chosen for the connection");
  return any;
}

void Credentials::trustOn(SSL* ssl) const {
  STACK_OF(X509_NAME)* const names = SSL_dup_CA_list(SSL_CTX_get_client_CA_list(context()));
  SSL_set_client_CA_list(ssl, names);
  require(names != nullptr && SSL_set1_verify_cert_store(ssl, SSL_CTX_get_cert_store(context())) == 1,
          "OpenSSL refused the authorities that were chosen for the connection");
}

}  // namespace frs::tls
