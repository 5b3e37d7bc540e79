// Sends the RSA signatures of OpenSSL's default provider to the signer.
#pragma once

#include "signer.h"

namespace frs::openssl {

// Both apply to every key in the process, whenever it was loaded. The caller makes them alternate.
void installHook(Signer& signer);
void removeHook();

}  // namespace frs::openssl
