// The default provider does its private operations through RSA_METHOD. Taking that one step from it leaves key formats,
// hashes, PSS, verification and decryption to OpenSSL, where an algorithm of the module's own would have to redo them.
//
// The built-in method is changed in place; it is a writable object throughout OpenSSL 3. RSA_set_default_method would
// miss the keys that are already loaded, and mark the others as foreign, for which EVP_PKEY_dup fails.
#include "rsa_hook.h"

#include <openssl/err.h>

namespace frs::openssl {
namespace {

using SignFunction = int (*)(int, const unsigned char*, unsigned char*, RSA*, int);

Signer* signer = nullptr;
SignFunction original = nullptr;

RSA_METHOD* builtInMethod() { return const_cast<RSA_METHOD*>(RSA_PKCS1_OpenSSL()); }

int fail(const char* why) {
  ERR_raise_data(ERR_LIB_RSA, ERR_R_INTERNAL_ERROR, "forge-rsa-simd: %s", why);
  return -1;
}

// Whatever the engine does not take goes to OpenSSL, which also words the errors for bad input.
int signOrThrow(int length, const unsigned char* from, unsigned char* to, RSA* rsa, int padding) {
  // PSS arrives padded.
  if (padding != RSA_PKCS1_PADDING && padding != RSA_NO_PADDING) return original(length, from, to, rsa, padding);
  const std::shared_ptr<const RsaKey> key = signer->keys().find(rsa);
  if (key == nullptr) return original(length, from, to, rsa, padding);

  SecretBytes block(key->byteLength());
  const int size = int(block.size());
  const auto pad = padding == RSA_PKCS1_PADDING ? RSA_padding_add_PKCS1_type_1 : RSA_padding_add_none;
  if (pad(block.data(), size, from, length) != 1) return -1;
  const Bytes padded = bytesOf(block);
  if (isLess(spanOf(fromBytes(padded)), key->modulus()) == 0) return original(length, from, to, rsa, padding);

  switch (signer->sign(key, padded, to)) {
    case Status::kOk:
      return size;
    case Status::kFault:
      return fail("the signature failed its check, and was discarded");
    case Status::kStopped:
      return fail("the connection was freed");
    default:
      return fail("no memory or no randomness");
  }
}

int sign(int length, const unsigned char* from, unsigned char* to, RSA* rsa, int padding) noexcept {
  try {
    return signOrThrow(length, from, to, rsa, padding);
  } catch (const std::exception& error) {
    return fail(error.what());
  }
}

}  // namespace

void installHook(Signer& target) {
  signer = &target;
  original = RSA_meth_get_priv_enc(builtInMethod());
  RSA_meth_set_priv_enc(builtInMethod(), sign);
}

void removeHook() { RSA_meth_set_priv_enc(builtInMethod(), original); }

}  // namespace frs::openssl
