// The Node-API face of Credentials; lib/tls/native.ts describes it. The checks here only keep a wrong call from
// reaching memory that it should not.
#include <napi.h>

#include <cstring>

#include "connection.h"
#include "credentials.h"
#include "deferred_key.h"
#include "node_context.h"

namespace frs::tls {
namespace {

using Call = const Napi::CallbackInfo&;
using JsConnection = Napi::External<std::shared_ptr<Connection>>;

constexpr napi_type_tag kConnectionTag = {0x6b1f0c5d93a74e28, 0xa4d27e81c5b3096f};

Connection& connectionOf(Napi::Value value) {
  require(value.IsExternal() && value.As<JsConnection>().CheckTypeTag(&kConnectionTag), "expected a connection");
  return **value.As<JsConnection>().Data();
}

class JsCredentials : public Napi::ObjectWrap<JsCredentials> {
  using Self = JsCredentials;

 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(
        env, "Credentials",
        {InstanceMethod<&Self::rsaKey>("rsaKey"), InstanceMethod<&Self::deferRsaKey>("deferRsaKey"),
         InstanceMethod<&Self::claim>("claim"), InstanceMethod<&Self::useOn>("useOn"),
         InstanceMethod<&Self::standInOn>("standInOn"), InstanceMethod<&Self::whileSigning>("whileSigning")});
  }

  explicit JsCredentials(Call call) : ObjectWrap(call), credentials_(contextOfNode(call[0].As<Napi::Object>())) {}

 private:
  Napi::Value rsaKey(Call call) {
    const CleanErrors clean;
    const int size = credentials_.rsaKey() == nullptr ? 0 : i2d_PrivateKey(credentials_.rsaKey(), nullptr);
    if (size <= 0) return call.Env().Undefined();
    const auto der = Napi::Buffer<unsigned char>::New(call.Env(), static_cast<size_t>(size));
    unsigned char* to = der.Data();
    require(i2d_PrivateKey(credentials_.rsaKey(), &to) == size, "OpenSSL did not give the key");
    return der;
  }

  void deferRsaKey(Call) {
    const CleanErrors clean;
    credentials_.deferRsaKey();
  }

  Napi::Value claim(Call call) {
    const CleanErrors clean;
    auto claimed = Connection::claimNewest(credentials_.context());
    if (call[0].IsString()) {
      claimed->restrictTo(call[0].As<Napi::String>().Utf8Value());
      credentials_.presentDeferredKeyOn(claimed->ssl());
    }
    const auto connection = JsConnection::New(call.Env(), new std::shared_ptr(std::move(claimed)),
                                              [](Napi::Env, std::shared_ptr<Connection>* share) { delete share; });
    connection.TypeTag(&kConnectionTag);
    return connection;
  }

  Napi::Value useOn(Call call) {
    const CleanErrors clean;
    SSL* const ssl = connectionOf(call[0]).ssl();
    require(ssl != nullptr, "the connection is closed");
    credentials_.trustOn(ssl);
    return Napi::Boolean::New(call.Env(), credentials_.presentOn(ssl));
  }

  void standInOn(Call call) {
    connectionOf(call[0]).replaceOnceChosen(credentials_.rsaKey(), credentials_.deferredKey());
  }

  // OpenSSL is on the stack while `sign` runs, so no exception may leave it. One only fails the signature.
  void whileSigning(Call call) {
    const Napi::Env env = call.Env();
    napi_value self = call.This(), sign = call[0], run = call[1];
    const DeferSignature defer(credentials_.rsaKey(), [&](const SignatureRequest& request) noexcept {
      const CleanErrors clean;
      napi_value words[2] = {}, result = nullptr;
      void* bytes = nullptr;
      size_t size = 0;
      if (napi_create_string_latin1(env, request.scheme.data(), request.scheme.size(), &words[0]) != napi_ok ||
          napi_create_string_latin1(env, request.message.data(), request.message.size(), &words[1]) != napi_ok ||
          napi_call_function(env, self, sign, 2, words, &result) != napi_ok) {
        napi_get_and_clear_last_exception(env, &result);
        return false;
      }
      bool isBuffer = false;
      if (napi_is_buffer(env, result, &isBuffer) != napi_ok || !isBuffer ||
          napi_get_buffer_info(env, result, &bytes, &size) != napi_ok || size != request.size) {
        return false;
      }
      std::memcpy(request.signature, bytes, size);
      return true;
    });
    // Its exception, if any, stays pending for the caller.
    napi_call_function(env, self, run, 0, nullptr, nullptr);
  }

  Credentials credentials_;
};

Napi::Object start(Napi::Env env, Napi::Object exports) {
  if (OPENSSL_version_major() != OPENSSL_VERSION_MAJOR) throw Napi::Error::New(env, "this Node has another OpenSSL");
  Connection::watchNewObjects();
  exports["Credentials"] = JsCredentials::define(env);
  exports["servernameOf"] = Napi::Function::New(
      env, [](Call call) { return Napi::String::New(call.Env(), std::string(connectionOf(call[0]).servername())); });
  exports["protocolsOf"] = Napi::Function::New(env, [](Call call) {
    const View list = connectionOf(call[0]).protocols();
    return Napi::Buffer<char>::Copy(call.Env(), list.data(), list.size());
  });
  exports["reportReads"] =
      Napi::Function::New(env, [](Call call) { connectionOf(call[0]).reportReads(call[1].ToBoolean()); });
  return exports;
}

}  // namespace
}  // namespace frs::tls

NAPI_MODULE_INIT() { return Napi::RegisterModule(env, exports, frs::tls::start); }
