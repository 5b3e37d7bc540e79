#pragma once

#include <optional>
#include <string>

#include "owned.h"

namespace frs::tls {

// The SSL object of one of Node's server sockets. Node owns it, and may free it at any time.
class Connection {
 public:
  // Called once, before any `claimNewest`. From then on each thread's newest SSL object is known.
  static void watchNewObjects();

  // Takes this thread's newest SSL object, which must have been made from `context` and have read nothing.
  static std::shared_ptr<Connection> claimNewest(const SSL_CTX* context);

  // It will not renegotiate, and will resume only those sessions that were made under the same server name and `scope`.
  // The two accessors below need this.
  void restrictTo(View scope);

  // Null once Node has freed it.
  SSL* ssl() const { return ssl_; }
  // Empty if the client has named none.
  View servername() const { return name_ && name_->size() > 5 ? View(*name_).substr(5) : ""; }
  // The client's ALPN names, each after a byte of length. Empty if it has none, and not checked.
  View protocols() const { return protocols_.size() > 2 ? View(protocols_).substr(2) : ""; }

  // While it is on, each read that finds the handshake waiting for its certificate is reported as a handshake's start.
  // Node tells JavaScript of nothing else that early.
  void reportReads(bool isOn);

  // If OpenSSL chooses `real` for this handshake, `standIn` takes its place before anything is signed. So Node alone
  // chooses the certificate.
  void replaceOnceChosen(EVP_PKEY* real, EVP_PKEY* standIn);

 private:
  using Observer = void (*)(const SSL*, int, int);
  using Policy = int (*)(const SSL*, const SSL_CTX*, int, int, int, void*, void*);

  static int onPolicyQuestion(const SSL* ssl, const SSL_CTX* context, int question, int bits, int id, void* other,
                              void* extra) noexcept;
  bool noteHello();
  static Connection& of(const SSL* ssl);

  SSL* ssl_ = nullptr;
  Policy policy_ = nullptr;
  Observer observer_ = nullptr;
  Owned<EVP_PKEY> real_, standIn_;
  std::string scope_;
  // The whole extension of the first hello. The name follows five bytes of type and lengths.
  std::optional<std::string> name_;
  // The whole extension of the latest hello. The list follows two bytes of length.
  std::string protocols_;
};

}  // namespace frs::tls
