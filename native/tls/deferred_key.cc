#include "deferred_key.h"

#include <openssl/core_dispatch.h>
#include <openssl/core_names.h>
#include <openssl/provider.h>
#include <openssl/rsa.h>

#include <cstdio>
#include <new>
#include <tuple>
#include <utility>

namespace frs::tls {
namespace {

constexpr char kProviderName[] = "forge-rsa-simd-tls";
constexpr char kRealKeyParam[] = "forge-rsa-simd-real-key";

thread_local const DeferSignature* deferral = nullptr;

template <class Function>
OSSL_DISPATCH entry(int id, Function* function) noexcept {
  return {id, reinterpret_cast<void (*)()>(function)};
}

// Key management.

struct Key {
  Owned<EVP_PKEY> real;
};

Key* newKey(void*) { return new (std::nothrow) Key; }
void freeKey(Key* key) { delete key; }
int hasParts(const Key* key, int) { return key != nullptr && key->real != nullptr; }

int importKey(Key* key, int, const OSSL_PARAM* params) {
  const OSSL_PARAM* const param = OSSL_PARAM_locate_const(params, kRealKeyParam);
  if (param == nullptr || !EVP_PKEY_up_ref(static_cast<EVP_PKEY*>(param->data))) return 0;
  key->real.reset(static_cast<EVP_PKEY*>(param->data));
  return 1;
}

// The public half is needed to match the key with its certificate.
int exportKey(Key* key, int selection, OSSL_CALLBACK* callback, void* argument) {
  if ((selection & OSSL_KEYMGMT_SELECT_PRIVATE_KEY) != 0) return 0;
  return EVP_PKEY_export(key->real.get(), selection, callback, argument);
}

int getKeyParams(Key* key, OSSL_PARAM* params) { return EVP_PKEY_get_params(key->real.get(), params); }

const OSSL_PARAM* noParams() {
  static const OSSL_PARAM none[] = {OSSL_PARAM_END};
  return none;
}

// Signing. libssl names a hash, may choose PSS, asks for the size and then signs, in one piece.

struct Signing {
  EVP_PKEY* real = nullptr;
  char hash[32] = "";
  bool pss = false;
};

Signing* newSigning(void*, const char*) { return new (std::nothrow) Signing; }
void freeSigning(Signing* signing) { delete signing; }

// Refuses whatever would change the signature in a way that is not handled.
int setSigningParams(Signing* signing, const OSSL_PARAM* params) {
  for (const OSSL_PARAM* param = params; param != nullptr && param->key != nullptr; param++) {
    const View name = param->key;
    int number = 0;
    const char* text = "";
    if (!(param->data_type == OSSL_PARAM_UTF8_STRING ? OSSL_PARAM_get_utf8_string_ptr(param, &text)
                                                     : OSSL_PARAM_get_int(param, &number))) {
      return 0;
    }
    if (name == OSSL_SIGNATURE_PARAM_PAD_MODE) {
      signing->pss = number == RSA_PKCS1_PSS_PADDING || View(text) == OSSL_PKEY_RSA_PAD_MODE_PSS;
      if (!signing->pss) return 0;
    } else if (name != OSSL_SIGNATURE_PARAM_PSS_SALTLEN ||
               (number != RSA_PSS_SALTLEN_DIGEST && View(text) != OSSL_PKEY_RSA_PSS_SALT_LEN_DIGEST)) {
      return 0;
    }
  }
  return 1;
}

// OpenSSL looks here for the ones that libssl sets by a function of their own.
const OSSL_PARAM* settableParams() {
  static const OSSL_PARAM settable[] = {OSSL_PARAM_int(OSSL_SIGNATURE_PARAM_PAD_MODE, nullptr),
                                        OSSL_PARAM_utf8_string(OSSL_SIGNATURE_PARAM_PSS_SALTLEN, nullptr, 0),
                                        OSSL_PARAM_END};
  return settable;
}

int startSigning(Signing* signing, const char* hash, Key* key, const OSSL_PARAM* params) {
  if (hash == nullptr || key == nullptr) return 0;
  signing->real = key->real.get();
  return OPENSSL_strlcpy(signing->hash, hash, sizeof signing->hash) < sizeof signing->hash &&
         setSigningParams(signing, params);
}

// Null for a hash that the core does not have.
const char* nameInNode(View hash) {
  static constexpr const char* kNames[][3] = {{"SHA2-256", "SHA256", "sha256"},
                                              {"SHA2-384", "SHA384", "sha384"},
                                              {"SHA2-512", "SHA512", "sha512"},
                                              {"SHA2-224", "SHA224", "sha224"},
                                              {"SHA-1", "SHA1", "sha1"}};
  for (const auto& names : kNames) {
    if (hash == names[0] || hash == names[1]) return names[2];
  }
  return nullptr;
}

int signAtOnce(const Signing& signing, unsigned char* signature, size_t* size, View message) {
  const Owned<EVP_MD_CTX> context(EVP_MD_CTX_new());
  EVP_PKEY_CTX* options = nullptr;
  return context != nullptr &&
         EVP_DigestSignInit_ex(context.get(), &options, signing.hash, nullptr, nullptr, signing.real, nullptr) > 0 &&
         (!signing.pss || (EVP_PKEY_CTX_set_rsa_padding(options, RSA_PKCS1_PSS_PADDING) > 0 &&
                           EVP_PKEY_CTX_set_rsa_pss_saltlen(options, RSA_PSS_SALTLEN_DIGEST) > 0)) &&
         EVP_DigestSign(context.get(), signature, size, bytesOf(message), message.size()) > 0;
}

int sign(Signing* signing, unsigned char* signature, size_t* size, size_t room, const unsigned char* message,
         size_t messageSize) {
  *size = static_cast<size_t>(EVP_PKEY_get_size(signing->real));
  if (signature == nullptr) return 1;
  if (room < *size) return 0;

  const char* const hash = nameInNode(signing->hash);
  if (deferral == nullptr || deferral->real != signing->real || hash == nullptr) {
    return signAtOnce(*signing, signature, size, viewOf(message, messageSize));
  }
  char scheme[16];
  std::ignore = std::snprintf(scheme, sizeof scheme, "%s %s", signing->pss ? "pss" : "pkcs1", hash);
  return std::exchange(deferral, nullptr)->signer({scheme, viewOf(message, messageSize), signature, *size});
}

// Decryption, for the RSA key exchange of TLS 1.2. Each call is passed on, so the padding is handled by OpenSSL alone.

using Decryption = Owned<EVP_PKEY_CTX>;

Decryption* newDecryption(void*) { return new (std::nothrow) Decryption; }
void freeDecryption(Decryption* real) { delete real; }
int setDecryptionParams(Decryption* real, const OSSL_PARAM* params) {
  return EVP_PKEY_CTX_set_params(real->get(), params);
}

int startDecryption(Decryption* real, Key* key, const OSSL_PARAM* params) {
  real->reset(EVP_PKEY_CTX_new_from_pkey(nullptr, key->real.get(), nullptr));
  return *real != nullptr && EVP_PKEY_decrypt_init_ex(real->get(), params) > 0;
}

int decrypt(Decryption* real, unsigned char* out, size_t* size, size_t room, const unsigned char* in, size_t inSize) {
  *size = room;
  return EVP_PKEY_decrypt(real->get(), out, size, in, inSize);
}

const OSSL_ALGORITHM* queryOperation(void*, int operation, int* noCache) {
  static const OSSL_DISPATCH keyFunctions[] = {entry(OSSL_FUNC_KEYMGMT_NEW, newKey),
                                               entry(OSSL_FUNC_KEYMGMT_FREE, freeKey),
                                               entry(OSSL_FUNC_KEYMGMT_HAS, hasParts),
                                               entry(OSSL_FUNC_KEYMGMT_IMPORT, importKey),
                                               entry(OSSL_FUNC_KEYMGMT_IMPORT_TYPES, noParams),
                                               entry(OSSL_FUNC_KEYMGMT_EXPORT, exportKey),
                                               entry(OSSL_FUNC_KEYMGMT_EXPORT_TYPES, noParams),
                                               entry(OSSL_FUNC_KEYMGMT_GET_PARAMS, getKeyParams),
                                               entry(OSSL_FUNC_KEYMGMT_GETTABLE_PARAMS, noParams),
                                               {}};
  static const OSSL_DISPATCH signingFunctions[] = {entry(OSSL_FUNC_SIGNATURE_NEWCTX, newSigning),
                                                   entry(OSSL_FUNC_SIGNATURE_FREECTX, freeSigning),
                                                   entry(OSSL_FUNC_SIGNATURE_DIGEST_SIGN_INIT, startSigning),
                                                   entry(OSSL_FUNC_SIGNATURE_DIGEST_SIGN, sign),
                                                   entry(OSSL_FUNC_SIGNATURE_SET_CTX_PARAMS, setSigningParams),
                                                   entry(OSSL_FUNC_SIGNATURE_SETTABLE_CTX_PARAMS, settableParams),
                                                   {}};
  static const OSSL_DISPATCH decryptionFunctions[] = {entry(OSSL_FUNC_ASYM_CIPHER_NEWCTX, newDecryption),
                                                      entry(OSSL_FUNC_ASYM_CIPHER_FREECTX, freeDecryption),
                                                      entry(OSSL_FUNC_ASYM_CIPHER_DECRYPT_INIT, startDecryption),
                                                      entry(OSSL_FUNC_ASYM_CIPHER_DECRYPT, decrypt),
                                                      entry(OSSL_FUNC_ASYM_CIPHER_SET_CTX_PARAMS, setDecryptionParams),
                                                      entry(OSSL_FUNC_ASYM_CIPHER_SETTABLE_CTX_PARAMS, settableParams),
                                                      {}};
  static const OSSL_ALGORITHM ciphers[] = {{"RSA:rsaEncryption", "", decryptionFunctions, nullptr}, {}};
  static const OSSL_ALGORITHM keys[] = {{"RSA:rsaEncryption", "", keyFunctions, nullptr}, {}};
  static const OSSL_ALGORITHM signatures[] = {{"RSA:rsaEncryption", "", signingFunctions, nullptr}, {}};
  *noCache = 0;
  if (operation == OSSL_OP_ASYM_CIPHER) return ciphers;
  return operation == OSSL_OP_KEYMGMT ? keys : operation == OSSL_OP_SIGNATURE ? signatures : nullptr;
}

int startProvider(const OSSL_CORE_HANDLE*, const OSSL_DISPATCH*, const OSSL_DISPATCH** out, void** context) {
  static const OSSL_DISPATCH functions[] = {entry(OSSL_FUNC_PROVIDER_QUERY_OPERATION, queryOperation), {}};
  *out = functions;
  *context = nullptr;
  return 1;
}

// Made once and kept, since keys in any thread refer to it. Null on failure.
OSSL_LIB_CTX* library() {
  static OSSL_LIB_CTX* const made = []() -> OSSL_LIB_CTX* {
    OSSL_LIB_CTX* const context = OSSL_LIB_CTX_new();
    if (context != nullptr && OSSL_PROVIDER_add_builtin(context, kProviderName, startProvider) &&
        OSSL_PROVIDER_load(context, kProviderName) != nullptr) {
      return context;
    }
    OSSL_LIB_CTX_free(context);
    return nullptr;
  }();
  return made;
}

}  // namespace

DeferSignature::DeferSignature(const EVP_PKEY* real, std::function<bool(const SignatureRequest&)> signer)
    : real(real), signer(std::move(signer)) {
  deferral = this;
}

// Any outer one has had its signature by now: this one was made inside its signer.
DeferSignature::~DeferSignature() { deferral = nullptr; }

Owned<EVP_PKEY> deferKey(EVP_PKEY* real) {
  if (library() == nullptr) return nullptr;
  const Owned<EVP_PKEY_CTX> context(EVP_PKEY_CTX_new_from_name(library(), "RSA", nullptr));
  OSSL_PARAM params[] = {OSSL_PARAM_octet_string(kRealKeyParam, real, 0), OSSL_PARAM_END};
  EVP_PKEY* key = nullptr;
  if (context != nullptr && EVP_PKEY_fromdata_init(context.get()) > 0) {
    EVP_PKEY_fromdata(context.get(), &key, EVP_PKEY_KEYPAIR, params);
  }
  return Owned<EVP_PKEY>(key);
}

}  // namespace frs::tls
