// The steps of OpenSSL's hashes that node:crypto does not offer.
#pragma once

#include <napi.h>

namespace frs::addon {

// (hash, digest, times): hashes a digest `times` more times, in place.
void rehash(const Napi::CallbackInfo& info);

// (digestLength, state, blocks): the chaining value after whole blocks, with no padding. The length picks MD5, SHA-1,
// SHA-256, SHA-384 or SHA-512. A state is a Latin-1 string in the byte order of a digest, or empty at the start.
Napi::Value compress(const Napi::CallbackInfo& info);

}  // namespace frs::addon
