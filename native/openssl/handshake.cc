#include "handshake.h"

#include <openssl/err.h>

#include <string_view>

#include "new_connections.h"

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

}  // namespace

void watchHandshakes() {
  listenForConnections([](SSL* connection) { SSL_set_info_callback(connection, onInfo); });
}

SSL* connectionOf(const ASYNC_JOB* job) { return running.job == job ? const_cast<SSL*>(running.connection) : nullptr; }

// The states go by name, as OpenSSL 3.2 renumbered them.
bool isSigningHandshake(const SSL* connection) {
  const std::string_view state = SSL_state_string_long(connection);
  return state == "TLSv1.3 write server certificate verify" || state == "SSLv3/TLS write key exchange" ||
         state == "SSLv3/TLS write certificate verify";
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
