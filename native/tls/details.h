// What was negotiated, as the JavaScript values that lib/tls/native.ts describes.
#pragma once

#include <napi.h>

#include "owned.h"

namespace frs::tls {

Napi::Value bufferOf(Napi::Env env, View bytes);
Napi::Value sessionBytes(Napi::Env env, const SSL_SESSION* session);
Napi::Value privateKeyBytes(Napi::Env env, const EVP_PKEY* key);
Napi::Value describeError(Napi::Env env, unsigned long error);

Napi::Value alpnProtocol(Napi::Env env, SSL* ssl);
Napi::Value certificate(Napi::Env env, SSL* ssl);
Napi::Value cipher(Napi::Env env, SSL* ssl);
Napi::Value finished(Napi::Env env, SSL* ssl);
Napi::Value isSessionReused(Napi::Env env, SSL* ssl);
Napi::Value peerCertificate(Napi::Env env, SSL* ssl);
Napi::Value peerChain(Napi::Env env, SSL* ssl);
Napi::Value peerFinished(Napi::Env env, SSL* ssl);
Napi::Value protocol(Napi::Env env, SSL* ssl);
Napi::Value servername(Napi::Env env, SSL* ssl);
Napi::Value session(Napi::Env env, SSL* ssl);
Napi::Value sharedSigalgs(Napi::Env env, SSL* ssl);
Napi::Value verifyError(Napi::Env env, SSL* ssl);
Napi::Value wantsOcsp(Napi::Env env, SSL* ssl);

}  // namespace frs::tls
