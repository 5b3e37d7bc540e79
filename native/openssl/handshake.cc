#include "handshake.h"

#include <openssl/err.h>

#include "engine/bignum.h"

namespace frs::openssl {
namespace {

struct Running {
  const ASYNC_JOB* job = nullptr;
  const SSL* connection = nullptr;
  bool unwinding = false;
};

thread_local Running running;

// OpenSSL calls this before it builds each message, and when the handshake returns.
void onInfo(const SSL* connection, int where, int value) {
  if (running.unwinding) return;
  running = (where & SSL_CB_EXIT) != 0 ? Running{} : Running{ASYNC_get_current_job(), connection};
  if (const auto hostCallback = SSL_CTX_get_info_callback(SSL_get_SSL_CTX(connection))) {
    hostCallback(connection, where, value);
  }
}

void onNewConnection(void* parent, void* /*data*/, CRYPTO_EX_DATA* /*all*/, int /*index*/, long /*argl*/,
                     void* /*argp*/) {
  auto* connection = static_cast<SSL*>(parent);
  if ((SSL_CTX_get_mode(SSL_get_SSL_CTX(connection)) & SSL_MODE_ASYNC) != 0) SSL_set_info_callback(connection, onInfo);
}

}  // namespace

void watchHandshakes() { requireSuccess(SSL_get_ex_new_index(0, nullptr, onNewConnection, nullptr, nullptr) >= 0); }

SSL* connectionOf(const ASYNC_JOB* job) { return running.job == job ? const_cast<SSL*>(running.connection) : nullptr; }

bool isSigningHandshake(const SSL* connection) {
  const OSSL_HANDSHAKE_STATE state = SSL_get_state(connection);
  return state == TLS_ST_SW_CERT_VRFY || state == TLS_ST_SW_KEY_EXCH || state == TLS_ST_CW_CERT_VRFY;
}

// By now the connection's own structure is still there, but not its buffers, its BIOs or the host's data. On the way
// out of a failed signature, OpenSSL frees its locals and does two more things: it sends an alert, unless it has shut
// down, and it calls the info callback. Both are turned off here.
void unwindHandshake(ASYNC_JOB* job, SSL* connection) {
  SSL_set_shutdown(connection, SSL_SENT_SHUTDOWN);
  running = {nullptr, nullptr, true};
  ERR_set_mark();
  int result = 0;
  ASYNC_start_job(&job, nullptr, &result, nullptr, nullptr, 0);
  ERR_pop_to_mark();
  running = {};
}

}  // namespace frs::openssl
