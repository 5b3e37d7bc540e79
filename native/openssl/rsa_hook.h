// Sends the RSA signatures of OpenSSL's default provider to the signer.
#pragma once

#include "signer.h"

namespace frs::openssl {

// Both apply to the whole process. The caller makes them alternate.
void installHook(Signer& signer);
void removeHook();

}  // namespace frs::openssl
