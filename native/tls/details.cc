#include "details.h"

#include <openssl/x509v3.h>

#include <string>

namespace frs::tls {
namespace {

constexpr uint32_t kMaxChainLength = 100;

// Encodes straight into the Buffer, so that a secret leaves no other copy.
template <class T>
Napi::Value derOf(Napi::Env env, const T* object, int (*encode)(const T*, unsigned char**)) {
  const int size = object == nullptr ? 0 : encode(object, nullptr);
  if (size <= 0) return env.Undefined();
  const auto buffer = Napi::Buffer<unsigned char>::New(env, size);
  unsigned char* to = buffer.Data();
  encode(object, &to);
  return buffer;
}

Napi::Value textOr(Napi::Value otherwise, const char* text) {
  return text == nullptr ? otherwise : Napi::String::New(otherwise.Env(), text);
}

Napi::Value finishedOf(Napi::Env env, SSL* ssl, size_t (*get)(const SSL*, void*, size_t)) {
  char message[EVP_MAX_MD_SIZE];
  const size_t size = get(ssl, message, sizeof message);
  return size == 0 || size > sizeof message ? env.Undefined() : bufferOf(env, {message, size});
}

// From among those that the client sent, or else from the connection's authorities.
Owned<X509> issuerOf(SSL* ssl, X509* subject) {
  STACK_OF(X509)* const sent = SSL_get_peer_cert_chain(ssl);
  for (int i = 0; i < sk_X509_num(sent); i++) {
    X509* const candidate = sk_X509_value(sent, i);
    if (X509_check_issued(candidate, subject) == X509_V_OK && X509_up_ref(candidate)) return Owned<X509>(candidate);
  }
  X509_STORE* store = nullptr;
  // NOLINTNEXTLINE(bugprone-casting-through-void): the cast is in OpenSSL's macro
  SSL_get0_verify_cert_store(ssl, &store);
  if (store == nullptr) store = SSL_CTX_get_cert_store(SSL_get_SSL_CTX(ssl));
  const Owned<X509_STORE_CTX> lookup(X509_STORE_CTX_new());
  X509* issuer = nullptr;
  const bool found = lookup != nullptr && X509_STORE_CTX_init(lookup.get(), store, nullptr, nullptr) == 1 &&
                     X509_STORE_CTX_get1_issuer(&issuer, lookup.get(), subject) == 1;
  return Owned<X509>(found ? issuer : nullptr);
}

// The names that Node gives.
const char* verifyErrorName(long error) {
  switch (error) {
#define FRS_NAME(name)    \
  case X509_V_ERR_##name: \
    return #name;
    FRS_NAME(CERT_CHAIN_TOO_LONG)
    FRS_NAME(CERT_HAS_EXPIRED)
    FRS_NAME(CERT_NOT_YET_VALID)
    FRS_NAME(CERT_REJECTED)
    FRS_NAME(CERT_REVOKED)
    FRS_NAME(CERT_SIGNATURE_FAILURE)
    FRS_NAME(CERT_UNTRUSTED)
    FRS_NAME(CRL_HAS_EXPIRED)
    FRS_NAME(CRL_NOT_YET_VALID)
    FRS_NAME(CRL_SIGNATURE_FAILURE)
    FRS_NAME(DEPTH_ZERO_SELF_SIGNED_CERT)
    FRS_NAME(ERROR_IN_CERT_NOT_AFTER_FIELD)
    FRS_NAME(ERROR_IN_CERT_NOT_BEFORE_FIELD)
    FRS_NAME(ERROR_IN_CRL_LAST_UPDATE_FIELD)
    FRS_NAME(ERROR_IN_CRL_NEXT_UPDATE_FIELD)
    FRS_NAME(INVALID_CA)
    FRS_NAME(INVALID_PURPOSE)
    FRS_NAME(OUT_OF_MEM)
    FRS_NAME(PATH_LENGTH_EXCEEDED)
    FRS_NAME(SELF_SIGNED_CERT_IN_CHAIN)
    FRS_NAME(UNABLE_TO_DECODE_ISSUER_PUBLIC_KEY)
    FRS_NAME(UNABLE_TO_DECRYPT_CERT_SIGNATURE)
    FRS_NAME(UNABLE_TO_DECRYPT_CRL_SIGNATURE)
    FRS_NAME(UNABLE_TO_GET_CRL)
    FRS_NAME(UNABLE_TO_GET_ISSUER_CERT)
    FRS_NAME(UNABLE_TO_GET_ISSUER_CERT_LOCALLY)
    FRS_NAME(UNABLE_TO_VERIFY_LEAF_SIGNATURE)
#undef FRS_NAME
    default:
      return "UNSPECIFIED";
  }
}

const char* signatureName(int nid) {
  switch (nid) {
    case EVP_PKEY_RSA:
      return "RSA";
    case EVP_PKEY_RSA_PSS:
      return "RSA-PSS";
    case EVP_PKEY_DSA:
      return "DSA";
    case EVP_PKEY_EC:
      return "ECDSA";
    case EVP_PKEY_ED25519:
      return "Ed25519";
    case EVP_PKEY_ED448:
      return "Ed448";
    default:
      return OBJ_nid2sn(nid);
  }
}

}  // namespace

Napi::Value bufferOf(Napi::Env env, View bytes) { return Napi::Buffer<char>::Copy(env, bytes.data(), bytes.size()); }
Napi::Value sessionBytes(Napi::Env env, const SSL_SESSION* session) { return derOf(env, session, i2d_SSL_SESSION); }
Napi::Value privateKeyBytes(Napi::Env env, const EVP_PKEY* key) { return derOf(env, key, i2d_PrivateKey); }

Napi::Value describeError(Napi::Env env, unsigned long error) {
  char message[256];
  ERR_error_string_n(error, message, sizeof message);
  Napi::Object description = Napi::Object::New(env);
  description["message"] = static_cast<const char*>(message);
  description["library"] = textOr(env.Undefined(), ERR_lib_error_string(error));
  description["reason"] = textOr(env.Undefined(), ERR_reason_error_string(error));
  return description;
}

Napi::Value alpnProtocol(Napi::Env env, SSL* ssl) {
  const unsigned char* name = nullptr;
  unsigned size = 0;
  SSL_get0_alpn_selected(ssl, &name, &size);
  if (size == 0) return Napi::Boolean::New(env, false);
  return Napi::String::New(env, reinterpret_cast<const char*>(name), size);
}

Napi::Value certificate(Napi::Env env, SSL* ssl) { return derOf(env, SSL_get_certificate(ssl), i2d_X509); }

Napi::Value cipher(Napi::Env env, SSL* ssl) {
  const SSL_CIPHER* const current = SSL_get_current_cipher(ssl);
  if (current == nullptr) return env.Undefined();
  Napi::Object description = Napi::Object::New(env);
  description["name"] = SSL_CIPHER_get_name(current);
  description["standardName"] = textOr(env.Undefined(), SSL_CIPHER_standard_name(current));
  description["version"] = SSL_CIPHER_get_version(current);
  return description;
}

Napi::Value finished(Napi::Env env, SSL* ssl) { return finishedOf(env, ssl, SSL_get_finished); }
Napi::Value isSessionReused(Napi::Env env, SSL* ssl) { return Napi::Boolean::New(env, SSL_session_reused(ssl) != 0); }
Napi::Value peerCertificate(Napi::Env env, SSL* ssl) { return derOf(env, SSL_get0_peer_certificate(ssl), i2d_X509); }

Napi::Value peerChain(Napi::Env env, SSL* ssl) {
  Napi::Array chain = Napi::Array::New(env);
  Owned<X509> current(SSL_get1_peer_certificate(ssl));
  for (uint32_t length = 0; current != nullptr && length < kMaxChainLength; length++) {
    chain[length] = derOf(env, current.get(), i2d_X509);
    if (X509_check_issued(current.get(), current.get()) == X509_V_OK) break;
    current = issuerOf(ssl, current.get());
  }
  return chain;
}

Napi::Value peerFinished(Napi::Env env, SSL* ssl) { return finishedOf(env, ssl, SSL_get_peer_finished); }
Napi::Value protocol(Napi::Env env, SSL* ssl) { return Napi::String::New(env, SSL_get_version(ssl)); }

Napi::Value servername(Napi::Env env, SSL* ssl) {
  return textOr(Napi::Boolean::New(env, false), SSL_get_servername(ssl, TLSEXT_NAMETYPE_host_name));
}

Napi::Value session(Napi::Env env, SSL* ssl) { return sessionBytes(env, SSL_get_session(ssl)); }

Napi::Value sharedSigalgs(Napi::Env env, SSL* ssl) {
  Napi::Array names = Napi::Array::New(env);
  int signature = 0, hash = 0;
  for (int i = 0; SSL_get_shared_sigalgs(ssl, i, &signature, &hash, nullptr, nullptr, nullptr) != 0; i++) {
    const char* const parts[] = {signatureName(signature), OBJ_nid2sn(hash)};
    names[static_cast<uint32_t>(i)] =
        std::string(parts[0] ? parts[0] : "UNDEF") + '+' + (parts[1] ? parts[1] : "UNDEF");
  }
  return names;
}

// With no certificate OpenSSL has found no fault, but nobody is authorized either, in a resumed session as in a new
// one.
Napi::Value verifyError(Napi::Env env, SSL* ssl) {
  const bool hasCertificate = SSL_get0_peer_certificate(ssl) != nullptr;
  const long error = hasCertificate ? SSL_get_verify_result(ssl) : X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT;
  return error == X509_V_OK ? env.Undefined() : Napi::String::New(env, verifyErrorName(error));
}

Napi::Value wantsOcsp(Napi::Env env, SSL* ssl) {
  return Napi::Boolean::New(env, SSL_get_tlsext_status_type(ssl) == TLSEXT_STATUSTYPE_ocsp);
}

}  // namespace frs::tls
