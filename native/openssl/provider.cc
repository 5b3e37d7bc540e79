// The entry point of the OpenSSL 3 module. It offers no algorithm: while it is loaded, the default provider's RSA
// signatures and decryptions go through the engine.
#include <openssl/core_dispatch.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/params.h>

#include <cstdio>
#include <cstdlib>

#include "descriptor_limit.h"
#include "handshake.h"
#include "signer.h"

namespace frs::openssl {
namespace {

std::string setting(const char* name) {
  const char* value = secure_getenv(name);
  std::string text = value != nullptr ? value : "";
  const char* const blanks = " \t\r\n";
  text.erase(text.find_last_not_of(blanks) + 1);
  return text.erase(0, text.find_first_not_of(blanks));
}

Choice backendFromEnvironment() {
  std::string name = setting("FORGE_RSA_SIMD_BACKEND");
  for (char& letter : name) letter = letter >= 'A' && letter <= 'Z' ? char(letter - 'A' + 'a') : letter;
  if (name.empty() || name == "auto") return chooseBackend();
  try {
    return forceBackend(name);
  } catch (const BackendUnavailable& error) {
    std::string choices = "auto";
    for (const std::string& available : availableBackends()) choices += ", " + available;
    throw std::runtime_error("FORGE_RSA_SIMD_BACKEND must be one of " + choices + ": " + error.what());
  }
}

// The core hands over its own functions. Where they are not the ones that this module calls, nothing would be batched.
void requireSameOpenSsl(const OSSL_DISPATCH* core) {
  for (; core->function_id != 0; core++) {
    if (core->function_id == OSSL_FUNC_CRYPTO_SECURE_ALLOCATED &&
        OSSL_FUNC_CRYPTO_secure_allocated(core) != CRYPTO_secure_allocated) {
      throw std::runtime_error(
          "this program has its own copy of OpenSSL; the module needs one that uses libcrypto.so.3");
    }
  }
}

// One for the process, however many library contexts load it. The settings are those of the first load that succeeds.
class Module {
 public:
  static Module& instance() {
    static Module* const module = [] {
      const Choice choice = backendFromEnvironment();
      // The host may have put no provider in the default context. A new one gets OpenSSL's default provider.
      OSSL_LIB_CTX* const library = OSSL_LIB_CTX_new();
      requireSuccess(library != nullptr);
      drawRandomnessFrom(library);
      watchHandshakes();
      if (isUnknownHaproxy()) {
        std::fprintf(stderr,
                     "forge-rsa-simd: this HAProxy is not known to the module, so signatures are not batched\n");
      }
      return new Module(choice);
    }();
    return *module;
  }

  void load() {
    const std::lock_guard lock(mutex_);
    if (loads_ == 0) method::install(signer_, method::Reach::kPrivateOperations);
    loads_++;
  }

  void unload() {
    const std::lock_guard lock(mutex_);
    if (--loads_ == 0) method::uninstall();
  }

  const char* description() const { return description_.c_str(); }

 private:
  explicit Module(const Choice& choice)
      : description_(std::string("back end ") + choice.backend.name + ": " + choice.reason),
        signer_(choice, setting("FORGE_RSA_SIMD_STATS")) {}

  std::mutex mutex_;
  unsigned loads_ = 0;
  const std::string description_;
  Signer signer_;
};

const OSSL_PARAM* gettableParams(void* /*module*/) {
  static const OSSL_PARAM params[] = {OSSL_PARAM_utf8_ptr(OSSL_PROV_PARAM_NAME, nullptr, 0),
                                      OSSL_PARAM_utf8_ptr(OSSL_PROV_PARAM_BUILDINFO, nullptr, 0),
                                      OSSL_PARAM_int(OSSL_PROV_PARAM_STATUS, nullptr), OSSL_PARAM_END};
  return params;
}

int getParams(void* module, OSSL_PARAM params[]) {
  const auto set = [&](const char* name, auto setter, auto value) {
    OSSL_PARAM* param = OSSL_PARAM_locate(params, name);
    return param == nullptr || setter(param, value) == 1;
  };
  return int(set(OSSL_PROV_PARAM_NAME, OSSL_PARAM_set_utf8_ptr, "forge-rsa-simd") &&
             set(OSSL_PROV_PARAM_BUILDINFO, OSSL_PARAM_set_utf8_ptr, static_cast<Module*>(module)->description()) &&
             set(OSSL_PROV_PARAM_STATUS, OSSL_PARAM_set_int, 1));
}

void teardown(void* module) { static_cast<Module*>(module)->unload(); }

template <class Function>
OSSL_DISPATCH entry(int id, Function* function) noexcept {
  return {id, reinterpret_cast<void (*)()>(function)};
}

const OSSL_DISPATCH kDispatch[] = {entry(OSSL_FUNC_PROVIDER_GETTABLE_PARAMS, gettableParams),
                                   entry(OSSL_FUNC_PROVIDER_GET_PARAMS, getParams),
                                   entry(OSSL_FUNC_PROVIDER_TEARDOWN, teardown),
                                   {0, nullptr}};

}  // namespace
}  // namespace frs::openssl

extern "C" __attribute__((visibility("default"))) int OSSL_provider_init(const OSSL_CORE_HANDLE* /*handle*/,
                                                                         const OSSL_DISPATCH* in,
                                                                         const OSSL_DISPATCH** out, void** provctx) {
  using namespace frs::openssl;
  try {
    requireSameOpenSsl(in);
    Module& module = Module::instance();
    module.load();
    *out = kDispatch;
    *provctx = &module;
    return 1;
  } catch (const std::exception& error) {
    // HAProxy shows none of OpenSSL's errors, only "unknown provider".
    std::fprintf(stderr, "forge-rsa-simd: %s\n", error.what());
    ERR_raise_data(ERR_LIB_PROV, ERR_R_INIT_FAIL, "forge-rsa-simd: %s", error.what());
    return 0;
  }
}
