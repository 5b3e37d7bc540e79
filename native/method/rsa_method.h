// Puts the engine beneath OpenSSL, for Node's addon and for the OpenSSL module alike.
//
// OpenSSL's default provider does its RSA arithmetic through a table of functions, the RSA_METHOD. Taking only that
// step leaves key formats, hashes, options, padding rules, errors and the system's policy where they are. Another
// provider, such as a FIPS module, has its own copy of RSA, and never comes here.
#pragma once

#include <openssl/rsa.h>

#include "engine/jobs/status.h"
#include "engine/numbers/words.h"

namespace frs::method {

enum class Use : std::uint8_t { kSigning, kDecryption };

// What a host does with the arithmetic. Any thread may call it. A block is big-endian and as long as the modulus, and
// so is `out`. What a server declines, or throws on, is done by OpenSSL, which also words the errors for bad input.
class Server {
 public:
  // Any status but kOk and kDeclined fails the host's call.
  virtual Status privateOperation(RSA* rsa, Use use, Bytes block, std::uint8_t* out) = 0;
  // Returns whether it wrote the result.
  virtual bool publicOperation(RSA* /*rsa*/, Bytes /*block*/, std::uint8_t* /*out*/) { return false; }
  // The numbers of a new key as KeySearch::key has them, or none.
  virtual Words newKey(std::size_t /*modulusBits*/, Word /*publicExponent*/) { return {}; }

 protected:
  ~Server() = default;
};

enum class Reach : std::uint8_t { kPrivateOperations, kEverything };

// Both apply to the whole process, and the caller makes them alternate. A server is never destroyed, since a thread may
// still be inside it. `install` throws where the method cannot be changed.
void install(Server& server, Reach reach);
void uninstall();

// The private operation by OpenSSL's own code. Returns whether it succeeded.
bool privateOperationByOpenSsl(RSA* rsa, Bytes block, std::uint8_t* out);

}  // namespace frs::method
