// Hears of each TLS connection that the process makes, before its handshake starts.
#pragma once

#include <openssl/ssl.h>

namespace frs::openssl {

// There is one listener, for the life of the process. Throws where OpenSSL has no memory.
void listenForConnections(void (*listener)(SSL*));

// Whether the process has made any since then.
bool hasMadeConnections();

}  // namespace frs::openssl
