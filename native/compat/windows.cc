// See windows.h.
#ifdef _WIN32

#include <openssl/crypto.h>
#include <windows.h>

extern "C" int frsAtOpensslExit(void (*handler)()) {
  // Node unloads an addon with the last worker that uses it. This one must stay, as its handler does.
  HMODULE self = nullptr;
  GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_PIN,
                     reinterpret_cast<const char*>(handler), &self);
  return OPENSSL_atexit(handler) == 1 ? 0 : -1;
}

#endif
