// OpenSSL's only notice of a new SSL is its ex_data callback. From 3.2 on, that comes before the object has its type,
// and it may turn out to be a QUIC one, with another layout. So there it is noted, and looked at when its thread next
// makes a BIO. A TLS connection's constructor makes one for its record layer.
#include "new_connections.h"

#include <atomic>
#include <mutex>
#include <thread>
#include <unordered_map>

#include "engine/numbers/bignum.h"

// Absent before OpenSSL 3.2.
extern "C" __attribute__((weak)) int SSL_is_quic(const SSL* ssl);

namespace frs::openssl {
namespace {

void (*announce)(SSL*) = nullptr;
std::atomic<bool> madeAny{false};

// The noted objects that still exist, and the threads that made them. Another thread may free a QUIC one meanwhile.
struct Noted {
  std::mutex mutex;
  std::unordered_map<SSL*, std::thread::id> makers;
};

Noted* noted = nullptr;
thread_local SSL* latest = nullptr;

void onNewSsl(void* object, void* /*data*/, CRYPTO_EX_DATA* /*all*/, int /*index*/, long /*argl*/, void* /*argp*/) {
  madeAny = true;
  auto* ssl = static_cast<SSL*>(object);
  if (SSL_is_quic == nullptr) {
    announce(ssl);
    return;
  }
  try {
    const std::lock_guard lock(noted->mutex);
    noted->makers[ssl] = std::this_thread::get_id();
    latest = ssl;
  } catch (const std::exception&) {
    latest = nullptr;
  }
}

void onNewBio(void* /*bio*/, void* /*data*/, CRYPTO_EX_DATA* /*all*/, int /*index*/, long /*argl*/, void* /*argp*/) {
  if (latest == nullptr) return;
  const std::lock_guard lock(noted->mutex);
  const auto found = noted->makers.find(latest);
  if (found != noted->makers.end() && found->second == std::this_thread::get_id()) {
    if (SSL_get_SSL_CTX(latest) == nullptr) return;
    if (SSL_is_quic(latest) == 0) announce(latest);
    noted->makers.erase(found);
  }
  latest = nullptr;
}

void onSslFreed(void* ssl, void* /*data*/, CRYPTO_EX_DATA* /*all*/, int /*index*/, long /*argl*/, void* /*argp*/) {
  if (SSL_is_quic == nullptr) return;
  const std::lock_guard lock(noted->mutex);
  noted->makers.erase(static_cast<SSL*>(ssl));
}

}  // namespace

void listenForConnections(void (*listener)(SSL*)) {
  if (noted == nullptr) noted = new Noted;
  announce = listener;
  requireSuccess(SSL_is_quic == nullptr || BIO_get_ex_new_index(0, nullptr, onNewBio, nullptr, nullptr) >= 0);
  requireSuccess(SSL_get_ex_new_index(0, nullptr, onNewSsl, nullptr, onSslFreed) >= 0);
}

bool hasMadeConnections() { return madeAny; }

}  // namespace frs::openssl
