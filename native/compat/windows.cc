// See windows.h.
#ifdef _WIN32

#include <openssl/crypto.h>
#include <windows.h>

namespace {

// Node unloads an addon with the last worker that uses it. These must stay, as OpenSSL keeps their callbacks.
__attribute__((constructor)) void stayLoaded() {
  HMODULE self = nullptr;
  GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<const char*>(&stayLoaded), &self);
}

}  // namespace

extern "C" int frsAtOpensslExit(void (*handler)()) { return OPENSSL_atexit(handler) == 1 ? 0 : -1; }

#endif
