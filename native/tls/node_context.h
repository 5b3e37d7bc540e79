#pragma once

#include <napi.h>
#include <openssl/ssl.h>

namespace frs::tls {

// The SSL_CTX that Node configured for a `tls.SecureContext`, or null. The value must stay alive while it is in use.
SSL_CTX* contextOfNode(Napi::Object secureContext);

}  // namespace frs::tls
