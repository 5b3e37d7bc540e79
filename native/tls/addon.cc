// The Node-API face of Credentials and Connection. lib/tls/native.ts describes it and checks its callers' arguments;
// the checks here only keep a wrong call from reaching memory that it should not.
#include <napi.h>
#include <openssl/async.h>

#include "connection.h"
#include "details.h"
#include "node_context.h"

namespace frs::tls {
namespace {

using Call = const Napi::CallbackInfo&;

// Node writes a string of up to this length from its stack, while each Buffer costs an allocation and a finalizer.
constexpr size_t kMaxOutputAsText = 16384;

View viewOf(Napi::Value value) {
  void* bytes = nullptr;
  size_t size = 0;
  require(value.IsBuffer() && napi_get_buffer_info(value.Env(), value, &bytes, &size) == napi_ok, "expected a Buffer");
  return tls::viewOf(bytes, size);
}

// From a Buffer and a length.
View prefixOf(Call call) { return viewOf(call[0]).substr(0, call[1].As<Napi::Number>().Uint32Value()); }

Napi::Value latin1Of(Napi::Env env, View bytes) {
  napi_value text = nullptr;
  require(napi_create_string_latin1(env, bytes.empty() ? "" : bytes.data(), bytes.size(), &text) == napi_ok,
          "out of memory");
  return {env, text};
}

Napi::Value numberOf(Napi::Env env, Step step) { return Napi::Number::New(env, static_cast<int>(step)); }

class JsCredentials : public Napi::ObjectWrap<JsCredentials> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(
        env, "Credentials",
        {InstanceMethod<&JsCredentials::rsaKey>("rsaKey"), InstanceMethod<&JsCredentials::deferRsaKey>("deferRsaKey"),
         InstanceMethod<&JsCredentials::prepareToServe>("prepareToServe")});
  }

  static const Credentials& from(Napi::Value value) {
    require(value.IsObject() && value.As<Napi::Object>().CheckTypeTag(&kTag), "expected Credentials");
    return *Unwrap(value.As<Napi::Object>())->credentials_;
  }

  explicit JsCredentials(Call call) : ObjectWrap(call) {
    const CleanErrors clean;
    require(call[0].IsObject(), "expected a SecureContext");
    credentials_ = std::make_unique<Credentials>(contextOfNode(call[0].As<Napi::Object>()));
    call.This().As<Napi::Object>().TypeTag(&kTag);
  }

 private:
  static constexpr napi_type_tag kTag = {0x6b1f0c5d93a74e28, 0xa4d27e81c5b3096f};

  Napi::Value rsaKey(Call call) {
    const CleanErrors clean;
    return privateKeyBytes(call.Env(), credentials_->rsaKey());
  }

  Napi::Value deferRsaKey(Call call) {
    const CleanErrors clean;
    return Napi::Boolean::New(call.Env(), credentials_->deferRsaKey());
  }

  void prepareToServe(Call) {
    const CleanErrors clean;
    Connection::prepare(*credentials_);
  }

  std::unique_ptr<Credentials> credentials_;
};

class JsConnection : public Napi::ObjectWrap<JsConnection> {
  using Self = JsConnection;

 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Connection",
                       {InstanceMethod<&Self::receive>("receive"),
                        InstanceMethod<&Self::sendOutput>("sendOutput"),
                        InstanceMethod<&Self::takeOutput>("takeOutput"),
                        InstanceMethod<&Self::handshake>("handshake"),
                        InstanceMethod<&Self::hello>("hello"),
                        InstanceMethod<&Self::give<&Connection::offerProtocols>>("offerProtocols"),
                        InstanceMethod<&Self::give<&Connection::offerSession>>("offerSession"),
                        InstanceMethod<&Self::use>("use"),
                        InstanceMethod<&Self::give<&Connection::staple>>("staple"),
                        InstanceMethod<&Self::scheme>("scheme"),
                        InstanceMethod<&Self::message>("message"),
                        InstanceMethod<&Self::give<&Connection::answer>>("answer"),
                        InstanceMethod<&Self::takeKeyLog>("takeKeyLog"),
                        InstanceMethod<&Self::takeNewSessions>("takeNewSessions"),
                        InstanceMethod<&Self::read>("read"),

                        InstanceMethod<&Self::write>("write"),
                        InstanceMethod<&Self::shutDown>("shutDown"),
                        InstanceMethod<&Self::error>("error"),
                        InstanceMethod<&Self::close>("close"),
                        InstanceMethod<&Self::exportKeyingMaterial>("exportKeyingMaterial"),
                        InstanceMethod<&Self::setMaxSendFragment>("setMaxSendFragment"),
                        InstanceMethod<&Self::detail<alpnProtocol>>("alpnProtocol"),
                        InstanceMethod<&Self::detail<certificate>>("certificate"),
                        InstanceMethod<&Self::detail<cipher>>("cipher"),
                        InstanceMethod<&Self::detail<finished>>("finished"),
                        InstanceMethod<&Self::detail<isSessionReused>>("isSessionReused"),
                        InstanceMethod<&Self::detail<peerCertificate>>("peerCertificate"),
                        InstanceMethod<&Self::detail<peerChain>>("peerChain"),
                        InstanceMethod<&Self::detail<peerFinished>>("peerFinished"),
                        InstanceMethod<&Self::detail<protocol>>("protocol"),
                        InstanceMethod<&Self::detail<servername>>("servername"),
                        InstanceMethod<&Self::detail<session>>("session"),
                        InstanceMethod<&Self::detail<sharedSigalgs>>("sharedSigalgs"),
                        InstanceMethod<&Self::detail<verifyError>>("verifyError"),
                        InstanceMethod<&Self::detail<wantsOcsp>>("wantsOcsp")});
  }

  explicit JsConnection(Call call) : ObjectWrap(call) {
    const CleanErrors clean;
    connection_ = std::make_unique<Connection>(JsCredentials::from(call[0]), call[1].As<Napi::Number>().Uint32Value(),
                                               viewOf(call[2]), call[3].As<Napi::String>().Utf8Value());
  }

 private:
  Connection& open() {
    require(connection_ != nullptr, "the connection is closed");
    return *connection_;
  }

  template <void (Connection::*method)(View)>
  void give(Call call) {
    (open().*method)(viewOf(call[0]));
  }

  template <Napi::Value (*describe)(Napi::Env, SSL*)>
  Napi::Value detail(Call call) {
    const CleanErrors clean;
    return describe(call.Env(), open().sslToInspect());
  }

  Napi::Value receive(Call call) {
    open().wire().receive(prefixOf(call));
    return Napi::Number::New(call.Env(), static_cast<double>(open().wire().unread()));
  }

  Napi::Value sendOutput(Call call) {
    const size_t sent = open().wire().sendOutput(call[0].As<Napi::Number>().Int32Value(), call[1].ToBoolean());
    return Napi::Number::New(call.Env(), static_cast<double>(sent));
  }

  Napi::Value takeOutput(Call call) {
    Wire& wire = open().wire();
    if (wire.output().empty()) return call.Env().Undefined();
    const View bytes = wire.output();
    const Napi::Value output = (bytes.size() > kMaxOutputAsText ? bufferOf : latin1Of)(call.Env(), bytes);
    wire.dropOutput();
    return output;
  }

  Napi::Value handshake(Call call) { return numberOf(call.Env(), open().handshake()); }

  Napi::Value hello(Call call) {
    const Hello hello = open().hello();
    Napi::Object result = Napi::Object::New(call.Env());
    result["servername"] = hello.servername;
    result["protocols"] = bufferOf(call.Env(), hello.protocols);
    result["sessionId"] = bufferOf(call.Env(), hello.sessionId);
    return result;
  }

  Napi::Value use(Call call) { return Napi::Boolean::New(call.Env(), open().use(JsCredentials::from(call[0]))); }

  Napi::Value scheme(Call call) {
    const SignatureRequest& request = open().request();
    return latin1Of(call.Env(), std::string(request.pss ? "pss " : "pkcs1 ") + request.hash);
  }

  Napi::Value message(Call call) { return latin1Of(call.Env(), open().request().message); }

  Napi::Value takeKeyLog(Call call) {
    Napi::Array lines = Napi::Array::New(call.Env());
    for (std::string& line : open().takeKeyLog()) {
      lines[lines.Length()] = bufferOf(call.Env(), line);
      OPENSSL_cleanse(line.data(), line.size());
    }
    return lines;
  }

  Napi::Value takeNewSessions(Call call) {
    const CleanErrors clean;
    Napi::Array sessions = Napi::Array::New(call.Env());
    for (const Owned<SSL_SESSION>& session : open().takeNewSessions()) {
      unsigned size = 0;
      const unsigned char* const id = SSL_SESSION_get_id(session.get(), &size);
      Napi::Object entry = Napi::Object::New(call.Env());
      entry["id"] = bufferOf(call.Env(), tls::viewOf(id, size));
      entry["data"] = sessionBytes(call.Env(), session.get());
      sessions[sessions.Length()] = entry;
    }
    return sessions;
  }

  // A call into the addon costs as much as decrypting a small request, so each of these two does two jobs.
  Napi::Value read(Call call) {
    open().wire().receive(prefixOf(call));
    const View target = viewOf(call[2]);
    size_t size = 0;
    const Step step = open().read(const_cast<char*>(target.data()), target.size(), size);
    return Napi::Number::New(call.Env(), static_cast<double>(size << 2 | static_cast<size_t>(step)));
  }

  Napi::Value write(Call call) {
    if (!open().write(prefixOf(call))) return Napi::Number::New(call.Env(), -1);
    Wire& wire = open().wire();
    const int socket = call[2].As<Napi::Number>().Int32Value();
    const size_t sent = socket < 0 ? 0 : wire.sendOutput(socket, false);
    return Napi::Number::New(call.Env(), static_cast<double>(sent << 1 | (wire.output().empty() ? 0 : 1)));
  }

  void shutDown(Call) { open().shutDown(); }

  Napi::Value error(Call call) {
    if (open().refusedRenegotiation()) return Napi::String::New(call.Env(), "renegotiation");
    return open().error() == 0 ? call.Env().Undefined() : describeError(call.Env(), open().error());
  }

  void close(Call) { connection_.reset(); }

  Napi::Value exportKeyingMaterial(Call call) {
    const CleanErrors clean;
    const auto material = Napi::Buffer<unsigned char>::New(call.Env(), call[0].As<Napi::Number>().Uint32Value());
    const View label = viewOf(call[1]);
    const bool hasContext = !call[2].IsUndefined();
    const View context = hasContext ? viewOf(call[2]) : View();
    require(SSL_export_keying_material(open().ssl(), material.Data(), material.Length(), label.data(), label.size(),
                                       bytesOf(context), context.size(), hasContext) == 1,
            "OpenSSL refused to export keying material of that length and label");
    return material;
  }

  Napi::Value setMaxSendFragment(Call call) {
    const long size = call[0].As<Napi::Number>().Int32Value();
    return Napi::Boolean::New(call.Env(), SSL_set_max_send_fragment(open().ssl(), size) == 1);
  }

  std::unique_ptr<Connection> connection_;
};

Napi::Object start(Napi::Env env, Napi::Object exports) {
  if (OPENSSL_version_major() != OPENSSL_VERSION_MAJOR) {
    exports["problem"] = "this Node does not have OpenSSL 3";
  } else if (ASYNC_is_capable() == 0) {
    exports["problem"] = "this Node's OpenSSL cannot pause a handshake";
  } else {
    exports["Credentials"] = JsCredentials::define(env);
    exports["Connection"] = JsConnection::define(env);
  }
  return exports;
}

}  // namespace
}  // namespace frs::tls

NAPI_MODULE_INIT() { return Napi::RegisterModule(env, exports, frs::tls::start); }
