// The server's side of one TLS connection, with no I/O and no JavaScript. Where the handshake needs a decision or a
// signature, it stops and says so; the caller supplies that and calls `handshake` again.
//
// A signature can only be waited for on one of OpenSSL's fibers, whose stack is 32 KB with no guard page. So only the
// server's first flight is written on a fiber, and nothing that the client sent is parsed there.
#pragma once

#include <string>
#include <vector>

#include "credentials.h"
#include "deferred_key.h"
#include "wire.h"

namespace frs::tls {

// lib/tls/native.ts has the same numbers.
enum class Step : unsigned char { kNeedsInput, kDone, kFailed, kHello, kCertificate, kSignature };

// What a connection does besides the least. lib/tls/native.ts has the same bits.
enum Option : unsigned char {
  kRequestCertificate = 1,
  kRequireCertificate = 2,
  kStopAtHello = 4,
  kStopAtCertificate = 8,
  kLogKeys = 16,
  kKeepSessions = 32,
};

// From the ClientHello.
struct Hello {
  std::string servername;
  std::string protocols;  // in ALPN's wire format
  std::string sessionId;  // empty if the client has a ticket
};

class Connection {
 public:
  // Gives a context over to connections of this class: Node's own sockets must not use it afterwards.
  static void prepare(Credentials& credentials);

  // A session is resumed only under the `sessionScope` and the server name that it was made for.
  Connection(const Credentials& credentials, unsigned options, View protocols, View sessionScope);
  ~Connection();
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  Wire& wire() { return wire_; }

  // Throws while a fiber is paused in it.
  SSL* ssl() const;
  SSL* sslToInspect() const { return ssl_.get(); }

  Step handshake();

  // At kHello.
  const Hello& hello() const { return hello_; }
  void offerProtocols(View protocols) { protocols_ = protocols; }
  void offerSession(View der);

  // At kCertificate. Returns whether the credentials had certificates.
  bool use(const Credentials& credentials);
  void staple(View ocspResponse);

  // At kSignature. An empty signature fails the handshake.
  const SignatureRequest& request() const { return request_; }
  void answer(View signature);

  // Decrypts what has arrived, as far as there is room, and adds its length to `size`. Returns kDone at the client's
  // close_notify, kFailed, or else kNeedsInput.
  Step read(char* plaintext, size_t room, size_t& size);
  bool write(View plaintext);
  void shutDown();

  // After kFailed: OpenSSL's error, or 0.
  unsigned long error() const { return error_; }
  bool refusedRenegotiation() const { return refusedRenegotiation_; }

  std::vector<std::string> takeKeyLog() { return std::move(keyLog_); }
  std::vector<Owned<SSL_SESSION>> takeNewSessions() { return std::move(newSessions_); }

 private:
  static Connection* of(const SSL* ssl);
  static int onHello(SSL* ssl, int* alert, void*) noexcept;
  static int onCertificate(SSL* ssl, void*) noexcept;
  static int onProtocols(SSL* ssl, const unsigned char** chosen, unsigned char* size, const unsigned char* offered,
                         unsigned offeredSize, void*) noexcept;
  static int onOcsp(SSL* ssl, void*) noexcept;
  static int onNewSession(SSL* ssl, SSL_SESSION* session) noexcept;
  static SSL_SESSION* onSessionLookup(SSL* ssl, const unsigned char* id, int size, int* copy) noexcept;
  static void onKeyLog(const SSL* ssl, const char* line) noexcept;
  static void onProgress(const SSL* ssl, int where, int value) noexcept;

  void checkContext() const;
  int writeFlightOnFiber();
  Step fail();

  Wire wire_;
  Owned<SSL> ssl_;
  unsigned options_;
  std::string protocols_, sessionScope_;
  Hello hello_;
  SignatureRequest request_;
  Owned<SSL_SESSION> offeredSession_;
  std::vector<Owned<SSL_SESSION>> newSessions_;
  std::vector<std::string> keyLog_;
  unsigned long error_ = 0;
  bool defers_;
  bool sawHello_ = false, flightIsNext_ = false, onFiber_ = false, stapled_ = false;
  bool failed_ = false, refusedRenegotiation_ = false;
};

}  // namespace frs::tls
