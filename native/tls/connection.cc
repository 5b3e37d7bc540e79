#include "connection.h"

#include <openssl/sha.h>

#include <new>

namespace frs::tls {
namespace {

int connectionSlot() {
  static const int slot = SSL_get_ex_new_index(0, nullptr, nullptr, nullptr, nullptr);
  return slot;
}

// An extension of the ClientHello without its first `skipped` bytes. OpenSSL checks its form later.
View extension(SSL* ssl, unsigned type, size_t skipped) {
  const unsigned char* bytes = nullptr;
  size_t size = 0;
  if (!SSL_client_hello_get0_ext(ssl, type, &bytes, &size) || size <= skipped) return {};
  return viewOf(bytes, size).substr(skipped);
}

}  // namespace

// A context is Node's by origin, and Node's callbacks would take a connection for one of its own. Each is replaced.
void Connection::prepare(Credentials& credentials) {
  SSL_CTX* const context = credentials.context();
  credentials.installDeferredKey();
  int (*const acceptName)(SSL*, int*, void*) = [](SSL*, int*, void*) { return SSL_TLSEXT_ERR_OK; };
  int (*const ocsp)(SSL*, void*) = onOcsp;
  SSL_CTX_set_tlsext_servername_callback(context, acceptName);
  SSL_CTX_set_tlsext_status_cb(context, ocsp);
  SSL_CTX_set_client_hello_cb(context, onHello, nullptr);
  SSL_CTX_set_alpn_select_cb(context, onProtocols, nullptr);
  SSL_CTX_set_keylog_callback(context, nullptr);
  SSL_CTX_sess_set_new_cb(context, onNewSession);
  SSL_CTX_sess_set_get_cb(context, onSessionLookup);
}

Connection::Connection(const Credentials& credentials, unsigned options, View protocols, View sessionScope)
    : ssl_(SSL_new(credentials.context())),
      options_(options),
      protocols_(protocols),
      sessionScope_(sessionScope),
      defers_(credentials.defers()) {
  SSL* const ssl = ssl_.get();
  require(ssl != nullptr && SSL_set_ex_data(ssl, connectionSlot(), this), "OpenSSL is out of memory");
  checkContext();
  wire_.attach(ssl);
  SSL_set_accept_state(ssl);
  SSL_set_mode(ssl, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_AUTO_RETRY);
  SSL_set_options(ssl, SSL_OP_NO_RENEGOTIATION);
  SSL_set_cert_cb(ssl, onCertificate, nullptr);
  SSL_set_info_callback(ssl, onProgress);
  if ((options & kLogKeys) != 0) SSL_CTX_set_keylog_callback(credentials.context(), onKeyLog);

  int mode = SSL_VERIFY_NONE;
  if ((options & kRequestCertificate) != 0) mode = SSL_VERIFY_PEER;
  if ((options & kRequireCertificate) != 0) mode = SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT;
  // As in Node, a bad certificate does not stop the handshake: the caller must look at the result afterwards.
  SSL_set_verify(ssl, mode, [](int, X509_STORE_CTX*) { return 1; });
}

// Freeing a paused connection would leak its fiber, so the signature is refused and the fiber runs to its end.
Connection::~Connection() {
  const CleanErrors clean;
  if (onFiber_) {
    answer({});
    SSL_do_handshake(ssl_.get());
  }
  ssl_.reset();
}

Connection* Connection::of(const SSL* ssl) { return static_cast<Connection*>(SSL_get_ex_data(ssl, connectionSlot())); }

// One of Node's sockets puts its own callbacks on any context that it is given.
void Connection::checkContext() const {
  require(SSL_CTX_sess_get_new_cb(SSL_get_SSL_CTX(ssl_.get())) == onNewSession,
          "the server's own secure context was given to another socket; call setSecureContext to replace it");
}

SSL* Connection::ssl() const {
  require(!onFiber_, "the connection is waiting for its signature");
  return ssl_.get();
}

Step Connection::handshake() {
  if (failed_) return Step::kFailed;
  if (!onFiber_) checkContext();
  const CleanErrors clean;
  for (;;) {
    // Input that OpenSSL already holds could not be withheld from a fiber. No honest client has sent any.
    const bool deferring = onFiber_ || (flightIsNext_ && defers_ && !SSL_has_pending(ssl_.get()));
    const int error = deferring ? writeFlightOnFiber() : SSL_get_error(ssl_.get(), SSL_do_handshake(ssl_.get()));
    if (error == SSL_ERROR_WANT_ASYNC) return Step::kSignature;
    if (flightIsNext_ && error == SSL_ERROR_WANT_READ && SSL_version(ssl_.get()) < TLS1_3_VERSION) {
      // RSA key exchange decrypts, which a deferred key cannot.
      EVP_PKEY* const key = SSL_get_privatekey(ssl_.get());
      const bool decrypts = SSL_CIPHER_get_kx_nid(SSL_get_pending_cipher(ssl_.get())) == NID_kx_rsa;
      if (decrypts && isDeferred(key) && SSL_use_PrivateKey(ssl_.get(), realKey(key)) != 1) return fail();
    }
    flightIsNext_ = error == SSL_ERROR_WANT_X509_LOOKUP;
    switch (error) {
      case SSL_ERROR_NONE:
        return Step::kDone;
      case SSL_ERROR_WANT_CLIENT_HELLO_CB:
        return Step::kHello;
      case SSL_ERROR_WANT_X509_LOOKUP:
        if ((options_ & kStopAtCertificate) == 0) break;
        options_ &= ~unsigned{kStopAtCertificate};
        return Step::kCertificate;
      case SSL_ERROR_WANT_READ:
        if (wire_.unread() == 0 || !deferring) return Step::kNeedsInput;
        break;
      default:
        return fail();
    }
  }
}

int Connection::writeFlightOnFiber() {
  const DeferSignatures defer(request_);
  wire_.withholdInput(true);
  SSL_set_mode(ssl_.get(), SSL_MODE_ASYNC);
  const int error = SSL_get_error(ssl_.get(), SSL_do_handshake(ssl_.get()));
  onFiber_ = SSL_waiting_for_async(ssl_.get()) != 0;
  if (!onFiber_) {
    SSL_clear_mode(ssl_.get(), SSL_MODE_ASYNC);
    wire_.withholdInput(false);
  }
  return error;
}

Step Connection::fail() {
  if (!failed_) error_ = ERR_peek_error();
  failed_ = true;
  return Step::kFailed;
}

void Connection::offerSession(View der) {
  const CleanErrors clean;
  const unsigned char* from = bytesOf(der);
  offeredSession_.reset(d2i_SSL_SESSION(nullptr, &from, static_cast<long>(der.size())));
}

bool Connection::use(const Credentials& credentials) {
  const CleanErrors clean;
  credentials.trustOn(ssl());
  if (!credentials.presentOn(ssl())) return false;
  defers_ = credentials.defers();
  return true;
}

void Connection::staple(View ocspResponse) {
  SSL* const target = ssl();
  void* const copy = OPENSSL_memdup(ocspResponse.data(), ocspResponse.size());
  require(copy != nullptr, "OpenSSL is out of memory");
  SSL_set_tlsext_status_ocsp_resp(target, copy, static_cast<long>(ocspResponse.size()));
  stapled_ = true;
}

void Connection::answer(View signature) {
  request_.signature = signature;
  request_.state = SignatureRequest::State::kAnswered;
}

Step Connection::read(char* plaintext, size_t room, size_t& size) {
  if (failed_) return Step::kFailed;
  const CleanErrors clean;
  while (size < room && (wire_.unread() > 0 || SSL_pending(ssl()) > 0)) {
    size_t added = 0;
    const int result = SSL_read_ex(ssl(), plaintext + size, room - size, &added);
    if (refusedRenegotiation_) return fail();
    if (result != 1) {
      const int error = SSL_get_error(ssl(), result);
      return error == SSL_ERROR_WANT_READ ? Step::kNeedsInput : error == SSL_ERROR_ZERO_RETURN ? Step::kDone : fail();
    }
    size += added;
  }
  return Step::kNeedsInput;
}

bool Connection::write(View plaintext) {
  const CleanErrors clean;
  size_t written = 0;
  if (!failed_ && !plaintext.empty() && SSL_write_ex(ssl(), plaintext.data(), plaintext.size(), &written) != 1) fail();
  return !failed_;
}

void Connection::shutDown() {
  const CleanErrors clean;
  if (!failed_) SSL_shutdown(ssl());
}

// Sessions are bound to the server name here, before OpenSSL looks for one. Otherwise a client that one name's
// authority admitted could resume under another name, whose authority is never asked.
int Connection::onHello(SSL* ssl, int* alert, void*) noexcept try {
  Connection* const self = of(ssl);
  if (self == nullptr) return SSL_CLIENT_HELLO_SUCCESS;
  const View servername = extension(ssl, TLSEXT_TYPE_server_name, 5);
  if (self->sawHello_) {
    // The hello that follows a HelloRetryRequest must not name another server than the one that was chosen.
    *alert = SSL_AD_ILLEGAL_PARAMETER;
    return servername == self->hello_.servername ? SSL_CLIENT_HELLO_SUCCESS : SSL_CLIENT_HELLO_ERROR;
  }
  self->sawHello_ = true;
  self->hello_.servername = servername;

  std::string scope = std::to_string(self->options_ & (kRequestCertificate | kRequireCertificate));
  scope.append(" ").append(std::to_string(servername.size())).append(" ").append(servername);
  scope.append(self->sessionScope_);
  static const EVP_MD* const sha256 = EVP_MD_fetch(nullptr, "SHA256", nullptr);
  unsigned char digest[SHA256_DIGEST_LENGTH];
  *alert = SSL_AD_INTERNAL_ERROR;
  if (!EVP_Digest(scope.data(), scope.size(), digest, nullptr, sha256, nullptr) ||
      !SSL_set_session_id_context(ssl, digest, sizeof digest)) {
    return SSL_CLIENT_HELLO_ERROR;
  }
  if ((self->options_ & kStopAtHello) == 0) return SSL_CLIENT_HELLO_SUCCESS;

  self->hello_.protocols = extension(ssl, TLSEXT_TYPE_application_layer_protocol_negotiation, 2);
  if (extension(ssl, TLSEXT_TYPE_session_ticket, 0).empty()) {
    const unsigned char* id = nullptr;
    const size_t size = SSL_client_hello_get0_session_id(ssl, &id);
    self->hello_.sessionId = viewOf(id, size);
  }
  return SSL_CLIENT_HELLO_RETRY;
} catch (const std::bad_alloc&) {
  *alert = SSL_AD_INTERNAL_ERROR;
  return SSL_CLIENT_HELLO_ERROR;
}

// Called between reading a hello and answering it, unless a session is resumed. It stops the handshake once each time.
int Connection::onCertificate(SSL* ssl, void*) noexcept { return of(ssl)->flightIsNext_ ? 1 : -1; }

int Connection::onProtocols(SSL* ssl, const unsigned char** chosen, unsigned char* size, const unsigned char* offered,
                            unsigned offeredSize, void*) noexcept {
  const Connection* const self = of(ssl);
  if (self == nullptr || self->protocols_.empty()) return SSL_TLSEXT_ERR_NOACK;
  const auto first = [](View list) { return list.substr(0, 1 + static_cast<unsigned char>(list[0])); };
  for (View ours = self->protocols_; !ours.empty(); ours.remove_prefix(first(ours).size())) {
    for (View theirs = viewOf(offered, offeredSize); !theirs.empty(); theirs.remove_prefix(first(theirs).size())) {
      if (first(ours) != first(theirs)) continue;
      *chosen = bytesOf(theirs) + 1;
      *size = static_cast<unsigned char>(first(theirs).size() - 1);
      return SSL_TLSEXT_ERR_OK;
    }
  }
  return SSL_TLSEXT_ERR_ALERT_FATAL;
}

int Connection::onOcsp(SSL* ssl, void*) noexcept {
  const Connection* const self = of(ssl);
  return self != nullptr && self->stapled_ ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_NOACK;
}

// Returns 1 where it keeps the reference that it was given.
int Connection::onNewSession(SSL* ssl, SSL_SESSION* session) noexcept try {
  Connection* const self = of(ssl);
  if (self == nullptr || (self->options_ & kKeepSessions) == 0) return 0;
  self->newSessions_.emplace_back(session);
  return 1;
} catch (const std::bad_alloc&) {
  return 0;
}

SSL_SESSION* Connection::onSessionLookup(SSL* ssl, const unsigned char* id, int size, int* copy) noexcept {
  Connection* const self = of(ssl);
  if (self == nullptr || self->offeredSession_ == nullptr) return nullptr;
  unsigned offeredSize = 0;
  const unsigned char* const offeredId = SSL_SESSION_get_id(self->offeredSession_.get(), &offeredSize);
  *copy = 0;
  return viewOf(id, size) == viewOf(offeredId, offeredSize) ? self->offeredSession_.release() : nullptr;
}

void Connection::onKeyLog(const SSL* ssl, const char* line) noexcept try {
  Connection* const self = of(ssl);
  if (self != nullptr && (self->options_ & kLogKeys) != 0 && !SSL_is_init_finished(ssl)) {
    self->keyLog_.push_back(std::string(line) + '\n');
  }
} catch (const std::bad_alloc&) {
  return;
}

// OpenSSL answers each attempt to renegotiate with a warning, which a client that never reads could pile up for ever.
void Connection::onProgress(const SSL* ssl, int where, int value) noexcept {
  if (where == SSL_CB_WRITE_ALERT && (value & 0xff) == SSL_AD_NO_RENEGOTIATION) of(ssl)->refusedRenegotiation_ = true;
}

}  // namespace frs::tls
