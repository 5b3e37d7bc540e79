#include "addon/hook/exports.h"

#include "addon/handles.h"
#include "addon/hook/calls.h"
#include "addon/instance.h"
#include "addon/values.h"

namespace frs::addon {
namespace {

Instance& instanceOf(const Napi::CallbackInfo& info) { return *info.Env().GetInstanceData<Instance>(); }

template <class Enum>
Enum enumOf(Napi::Value value, Enum count) {
  const std::uint32_t number = value.As<Napi::Number>().Uint32Value();
  if (number >= count) throw Napi::RangeError::New(value.Env(), "expected a smaller number");
  return Enum(number);
}

void setHook(const Napi::CallbackInfo& info) {
  instanceOf(info).seat->set(enumOf(info[0], kSources), info[1].ToBoolean(), info[2].ToBoolean());
}

void setGathering(const Napi::CallbackInfo& info) {
  instanceOf(info).gatherer.configure(info[0].As<Napi::Number>().Uint32Value(),
                                      info[1].As<Napi::Number>().Uint32Value());
}

void expectCall(const Napi::CallbackInfo& info) { instanceOf(info).seat->expect(enumOf(info[0], kSources)); }

Napi::Value hasCompany(const Napi::CallbackInfo& info) {
  Instance& instance = instanceOf(info);
  return Napi::Boolean::New(info.Env(), instance.gatherer.arrive() || instance.seat->isBusy());
}

Napi::Value keyOf(const Napi::CallbackInfo& info) {
  std::shared_ptr<const NodeKey> key = findKey(info[0].As<Napi::Function>());
  if (key == nullptr) return info.Env().Undefined();
  // OpenSSL's key, and the engine's with its constants.
  const std::size_t footprint = 2048 + 8 * std::size_t(RSA_size(key->rsa()));
  return Handle<NodeKey>::wrap(info.Env(), std::move(key), footprint);
}

Napi::Value gather(const Napi::CallbackInfo& info, Source source, Gathered gathered) {
  if (gathered.job == nullptr) return Napi::Boolean::New(info.Env(), false);
  Instance& instance = instanceOf(info);
  instance.gatherer.add(std::move(gathered.job), std::move(gathered.call));
  instance.seat->count(source, kTaken);
  return Napi::Boolean::New(info.Env(), true);
}

Napi::Value gatherSignature(const Napi::CallbackInfo& info) {
  const Source source = enumOf(info[0], kSources);
  return gather(
      info, source,
      rehearseSignature(Handle<NodeKey>::open(info[1]), info[2].As<Napi::Function>(), info[3].As<Napi::Object>()));
}

Napi::Value gatherAhead(const Napi::CallbackInfo& info) {
  const Source source = enumOf(info[0], kSources);
  return gather(info, source,
                computeAhead(Handle<NodeKey>::open(info[1]), info[2].ToBoolean(), bytesOf(info[3]), bytesOf(info[4]),
                             info[5].As<Napi::Object>()));
}

void dismissStandIn(const Napi::CallbackInfo& /*info*/) { StandIn::dismiss(); }

void throwUncaught(const Napi::CallbackInfo& info) { napi_fatal_exception(info.Env(), info[0]); }

Napi::Value counted(const Napi::CallbackInfo& info) {
  const std::uint64_t count = instanceOf(info).seat->counted(enumOf(info[0], kSources), enumOf(info[1], kFates));
  return Napi::Number::New(info.Env(), double(count));
}

}  // namespace

Napi::Object hookExports(Napi::Env env) {
  Napi::Object exports = Napi::Object::New(env);
  exports.Set("set", Napi::Function::New<setHook>(env));
  exports.Set("setGathering", Napi::Function::New<setGathering>(env));
  exports.Set("expect", Napi::Function::New<expectCall>(env));
  exports.Set("hasCompany", Napi::Function::New<hasCompany>(env));
  exports.Set("keyOf", Napi::Function::New<keyOf>(env));
  exports.Set("gatherSignature", Napi::Function::New<gatherSignature>(env));
  exports.Set("gatherAhead", Napi::Function::New<gatherAhead>(env));
  exports.Set("dismissStandIn", Napi::Function::New<dismissStandIn>(env));
  exports.Set("throwUncaught", Napi::Function::New<throwUncaught>(env));
  exports.Set("counted", Napi::Function::New<counted>(env));
  return exports;
}

}  // namespace frs::addon
