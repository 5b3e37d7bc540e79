// Finds a function of the running Node by its mangled name. One binary cannot link to the C++ API of several releases.
#pragma once

#ifdef _WIN32
#include <windows.h>
#else
#include <dlfcn.h>
#endif

namespace frs {

// Null where this Node has none of that name.
template <class Function>
Function* findInNode(const char* name) {
#ifdef _WIN32
  return reinterpret_cast<Function*>(reinterpret_cast<void*>(GetProcAddress(GetModuleHandleA(nullptr), name)));
#else
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
#endif
}

}  // namespace frs
