// OpenSSL's table of RSA functions: as it was, and where it can be changed.
#pragma once

#include <openssl/rsa.h>

namespace frs::method {

// The table that this process's keys use. The first call finds it, and throws where there is none to change.
RSA_METHOD* tableToChange();

// A copy of it from before any change.
const RSA_METHOD* untouched();

// Whether the key has a table of its own, with other arithmetic. That may be in a device which holds the real key.
bool hasOwnArithmetic(const RSA* rsa);

// RSA_generate_multi_prime_key, as it would be with the untouched table.
int generateUntouched(RSA* rsa, int bits, int primes, BIGNUM* e, BN_GENCB* progress);

}  // namespace frs::method
