// What the hooks of node:crypto and WebCrypto call. lib/core/implementations/native/addon.ts has the types.
#pragma once

#include <napi.h>

namespace frs::addon {

Napi::Object hookExports(Napi::Env env);

}  // namespace frs::addon
