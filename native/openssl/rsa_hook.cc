// The default provider does its private operations through RSA_METHOD. Taking that one step from it leaves key formats,
// hashes, PSS, verification and decryption to OpenSSL, where an algorithm of the module's own would have to redo them.
//
// The supported way in is RSA_set_default_method. But it misses the keys that are already loaded, and marks the others
// as foreign, for which EVP_PKEY_dup fails. So it is used only where the built-in method cannot be changed in place.
#include "rsa_hook.h"

#include <fcntl.h>
#include <openssl/err.h>
#include <unistd.h>

#include <atomic>

namespace frs::openssl {
namespace {

// Null while the module is not loaded. A method that was copied meanwhile still leads here.
std::atomic<Signer*> activeSigner{nullptr};

// As it was before the module came.
const RSA_METHOD* untouched() {
  static const RSA_METHOD* const copy = RSA_meth_dup(RSA_PKCS1_OpenSSL());
  return copy;
}

// The kernel copies a byte out and back, and so reports what would have been a crash.
bool isWritable(void* byte) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0) return false;
  const bool writable = write(ends[1], byte, 1) == 1 && read(ends[0], byte, 1) == 1;
  close(ends[0]);
  close(ends[1]);
  return writable;
}

RSA_METHOD* methodToChange() {
  static RSA_METHOD* const method = [] {
    auto* const builtIn = const_cast<RSA_METHOD*>(RSA_PKCS1_OpenSSL());
    if (isWritable(builtIn)) return builtIn;
    // Never freed, as keys point to it.
    RSA_METHOD* const copy = RSA_meth_dup(builtIn);
    requireSuccess(copy != nullptr);
    if (RSA_get_default_method() == builtIn) RSA_set_default_method(copy);
    return copy;
  }();
  return method;
}

// A copy of the method may do its arithmetic elsewhere, such as in a device that holds the real key.
bool hasOwnArithmetic(const RSA* rsa) {
  const RSA_METHOD* const method = RSA_get_method(rsa);
  return RSA_meth_get_mod_exp(method) != RSA_meth_get_mod_exp(untouched()) ||
         RSA_meth_get_bn_mod_exp(method) != RSA_meth_get_bn_mod_exp(untouched());
}

int fail(const char* why) {
  ERR_raise_data(ERR_LIB_RSA, ERR_R_INTERNAL_ERROR, "forge-rsa-simd: %s", why);
  return -1;
}

// Whatever the engine does not take goes to OpenSSL, which also words the errors for bad input.
int signOrThrow(int length, const unsigned char* from, unsigned char* to, RSA* rsa, int padding) {
  const auto original = RSA_meth_get_priv_enc(untouched());
  Signer* const signer = activeSigner;
  if (signer == nullptr || hasOwnArithmetic(rsa)) return original(length, from, to, rsa, padding);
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

void installHook(Signer& signer) {
  requireSuccess(untouched() != nullptr);
  RSA_meth_set_priv_enc(methodToChange(), sign);
  activeSigner = &signer;
}

void removeHook() {
  activeSigner = nullptr;
  RSA_meth_set_priv_enc(methodToChange(), RSA_meth_get_priv_enc(untouched()));
}

}  // namespace frs::openssl
