// Owning handles for OpenSSL's big numbers, and their conversion to and from words.
#pragma once

#include <openssl/bn.h>

#include <memory>

#include "engine/system/secret.h"

namespace frs {

struct OpenSslFree {
  void operator()(BIGNUM* number) const { BN_clear_free(number); }
  void operator()(BN_CTX* context) const { BN_CTX_free(context); }
  void operator()(BN_MONT_CTX* context) const { BN_MONT_CTX_free(context); }
};

using Bignum = std::unique_ptr<BIGNUM, OpenSslFree>;
using BignumContext = std::unique_ptr<BN_CTX, OpenSslFree>;
using MontgomeryContext = std::unique_ptr<BN_MONT_CTX, OpenSslFree>;

// Throws where an OpenSSL call failed, which with valid arguments means that it had no memory or no randomness.
void requireSuccess(bool succeeded);

// From OpenSSL's generator for private values. It throws where that has less than `strength` bits of security.
Words randomWords(std::size_t count, unsigned strength = 0);
// In place of the default library context. Only before any other thread uses the engine.
void drawRandomnessFrom(OSSL_LIB_CTX* library);

BignumContext newContext();

// The number is flagged for OpenSSL's constant-time routines. Like every BIGNUM, it reveals its leading zero words.
Bignum toBignum(Span number = {});
// Without that flag, so OpenSSL may take its shortcuts.
Bignum toPublicBignum(Span number);
void fromBignum(Word* out, std::size_t count, const BIGNUM* number);

}  // namespace frs
