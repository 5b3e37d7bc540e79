#include "connection.h"

#include <openssl/rand.h>
#include <openssl/sha.h>

#include <mutex>
#include <new>
#include <tuple>
#include <utility>

namespace frs::tls {
namespace {

// What an SSL object holds in `slot`.
using Share = std::shared_ptr<Connection>;

int slot = -1;
thread_local SSL* newest = nullptr;

}  // namespace

void Connection::watchNewObjects() {
  const auto onNew = [](void* ssl, void*, CRYPTO_EX_DATA*, int, long, void*) { newest = static_cast<SSL*>(ssl); };
  const auto onFree = [](void* ssl, void* data, CRYPTO_EX_DATA*, int, long, void*) {
    if (newest == ssl) newest = nullptr;
    const std::unique_ptr<Share> share(static_cast<Share*>(data));
    if (share != nullptr) (*share)->ssl_ = nullptr;
  };
  static std::once_flag once;
  std::call_once(once, [&] { slot = SSL_get_ex_new_index(0, nullptr, onNew, nullptr, onFree); });
}

Connection& Connection::of(const SSL* ssl) { return **static_cast<Share*>(SSL_get_ex_data(ssl, slot)); }

std::shared_ptr<Connection> Connection::claimNewest(const SSL_CTX* context) {
  SSL* const ssl = std::exchange(newest, nullptr);
  require(ssl != nullptr && SSL_get_SSL_CTX(ssl) == context && SSL_get_info_callback(ssl) != nullptr,
          "this Node's socket is not built as expected");
  const auto self = std::make_shared<Connection>();
  self->ssl_ = ssl;
  self->observer_ = SSL_get_info_callback(ssl);
  auto share = std::make_unique<Share>(self);
  require(SSL_set_ex_data(ssl, slot, share.get()) == 1, "OpenSSL is out of memory");
  std::ignore = share.release();
  return self;
}

void Connection::restrictTo(View scope) {
  scope_ = scope;
  policy_ = SSL_get_security_callback(ssl_);
  // Until it is bound to a name, no session fits it.
  unsigned char unbound[SSL_MAX_SID_CTX_LENGTH];
  require(RAND_bytes(unbound, sizeof unbound) == 1 && SSL_set_session_id_context(ssl_, unbound, sizeof unbound) == 1,
          "OpenSSL is out of memory");
  SSL_set_security_callback(ssl_, onPolicyQuestion);
  SSL_set_options(ssl_, SSL_OP_NO_RENEGOTIATION);
}

// After the certificate callback, OpenSSL's first step is to write its answer to the hello.
void Connection::replaceOnceChosen(EVP_PKEY* real, EVP_PKEY* standIn) {
  if (ssl_ == nullptr || standIn == nullptr) return;
  real_.reset(EVP_PKEY_up_ref(real) == 1 ? real : nullptr);
  standIn_.reset(EVP_PKEY_up_ref(standIn) == 1 ? standIn : nullptr);
  SSL_set_info_callback(ssl_, [](const SSL* ssl, int event, int result) {
    const Connection& self = of(ssl);
    if (event == SSL_CB_ACCEPT_LOOP) {
      const CleanErrors clean;
      SSL_set_info_callback(self.ssl_, self.observer_);
      if (self.standIn_ && SSL_get_privatekey(ssl) == self.real_.get())
        SSL_use_PrivateKey(self.ssl_, self.standIn_.get());
    }
    self.observer_(ssl, event, result);
  });
}

void Connection::reportReads(bool isOn) {
  const Observer reporter = [](const SSL* ssl, int event, int result) {
    of(ssl).observer_(ssl, event == SSL_CB_ACCEPT_EXIT && SSL_want_x509_lookup(ssl) ? SSL_CB_HANDSHAKE_START : event,
                      result);
  };
  if (ssl_ != nullptr) SSL_set_info_callback(ssl_, isOn ? reporter : observer_);
}

// OpenSSL asks which versions are allowed after it has read a first hello and before it looks for a session, and which
// ciphers after a second. Its callback for hellos would be the plain way, but recent Nodes use that themselves.
int Connection::onPolicyQuestion(const SSL* ssl, const SSL_CTX* context, int question, int bits, int id, void* other,
                                 void* extra) noexcept try {
  Connection& self = of(ssl);
  if ((question == SSL_SECOP_VERSION || question == SSL_SECOP_CIPHER_SHARED) && !self.noteHello()) return 0;
  return self.policy_(ssl, context, question, bits, id, other, extra);
} catch (const std::bad_alloc&) {
  return 0;
}

// Sessions are bound to the name. Otherwise a client that one name's authority admitted could resume under another,
// whose authority is never asked. For the same reason, the hello that follows a HelloRetryRequest must keep the name.
bool Connection::noteHello() {
  const unsigned char* bytes = nullptr;
  const bool isReadingHello = SSL_client_hello_get0_random(ssl_, &bytes) != 0;
  if (!isReadingHello) return true;
  const auto extension = [&](unsigned type) -> View {
    size_t size = 0;
    return SSL_client_hello_get0_ext(ssl_, type, &bytes, &size) ? viewOf(bytes, size) : "";
  };
  protocols_ = extension(TLSEXT_TYPE_application_layer_protocol_negotiation);
  const View name = extension(TLSEXT_TYPE_server_name);
  if (name_) return name == *name_;

  static const EVP_MD* const sha256 = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  const std::string scope = (std::to_string(name.size()) + " ").append(name).append(scope_);
  unsigned char digest[SHA256_DIGEST_LENGTH];
  name_ = name;
  return EVP_Digest(scope.data(), scope.size(), digest, nullptr, sha256, nullptr) == 1 &&
         SSL_set_session_id_context(ssl_, digest, sizeof digest) == 1;
}

}  // namespace frs::tls
