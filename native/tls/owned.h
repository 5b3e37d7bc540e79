#pragma once

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <memory>
#include <stdexcept>
#include <string_view>

namespace frs::tls {

struct Free {
  void operator()(EVP_MD_CTX* context) const { EVP_MD_CTX_free(context); }
  void operator()(EVP_PKEY* key) const { EVP_PKEY_free(key); }
  void operator()(EVP_PKEY_CTX* context) const { EVP_PKEY_CTX_free(context); }
  void operator()(SSL_CTX* context) const { SSL_CTX_free(context); }
};

template <class T>
using Owned = std::unique_ptr<T, Free>;

using View = std::string_view;

inline View viewOf(const void* bytes, size_t size) { return {static_cast<const char*>(bytes), size}; }
inline const unsigned char* bytesOf(View view) { return reinterpret_cast<const unsigned char*>(view.data()); }

// OpenSSL's error queue belongs to the thread, so Node shares it. A stale entry would turn "more input is needed" into
// a failure in one of its sockets.
struct CleanErrors {
  CleanErrors() { clear(); }
  ~CleanErrors() { clear(); }
  static void clear() {
    if (ERR_peek_error() != 0) ERR_clear_error();
  }
};

// Not for use inside OpenSSL's callbacks, which must not throw.
inline void require(bool holds, const char* otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}

}  // namespace frs::tls
