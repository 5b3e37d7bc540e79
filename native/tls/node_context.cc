// Node-API has no way to a context's SSL_CTX, and one binary cannot link to the C++ API of several Node releases. The
// few functions needed are looked up by their mangled names, which spell out their types. A napi_value has the bits of
// a v8::Local.
#include "node_context.h"

#include "compat/symbols.h"

namespace frs::tls {

SSL_CTX* contextOfNode(Napi::Object secureContext) {
  // node::crypto::GetSSLCtx, the documented way in recent releases.
  static auto* const getSslCtx =
      findInNode<SSL_CTX*(void*, napi_value)>("_ZN4node6crypto9GetSSLCtxEN2v85LocalINS1_7ContextEEENS2_INS1_5ValueEEE");
  static auto* const currentIsolate = findInNode<void*()>("_ZN2v87Isolate10GetCurrentEv");
  static auto* const currentContext = findInNode<void*(void*)>("_ZN2v87Isolate17GetCurrentContextEv");
  if (getSslCtx != nullptr && currentIsolate != nullptr && currentContext != nullptr) {
    return getSslCtx(currentContext(currentIsolate()), secureContext);
  }

  // Earlier ones show it as a v8::External. napi_get_value_external reads only those that Node-API made itself.
  static auto* const byGcc = findInNode<SSL_CTX*(napi_value)>("_ZNK2v88External5ValueEv");
  static auto* const externalValue = byGcc ? byGcc : findInNode<SSL_CTX*(napi_value)>("?Value@External@v8@@QEBAPEAXXZ");
  const Napi::Value handle = secureContext.Get("context");
  if (externalValue == nullptr || !handle.IsObject()) return nullptr;
  const Napi::Value external = handle.As<Napi::Object>().Get("_external");
  return external.IsExternal() ? externalValue(external) : nullptr;
}

}  // namespace frs::tls
