// The addon's exports; lib/core/implementations/native/addon.ts has their types.
#include <napi.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/provider.h>

#include <string_view>
#include <utility>

#include "addon/handles.h"
#include "addon/hashing.h"
#include "addon/hook/exports.h"
#include "addon/instance.h"
#include "addon/operands.h"
#include "addon/values.h"
#include "engine/keygen/key_search.h"
#include "engine/rsa/public_key.h"
#include "engine/system/cpu.h"

namespace frs::addon {
namespace {

// Calls a function of JavaScript with a group's outcomes.
class Callback final : public Courier::Receiver {
 public:
  explicit Callback(Napi::Function function) : function_(Napi::Persistent(function)) {}

  // This also runs the callers' continuations and ticks.
  void receive(const std::vector<Task>& jobs) override {
    function_.MakeCallback(function_.Env().Global(), {outcomesOf(function_.Env(), jobs)});
  }

 private:
  Napi::FunctionReference function_;
};

// The engine as one load of the package's JavaScript sees it. A test runner makes many such loads in one thread.
class Client : public Napi::ObjectWrap<Client> {
 public:
  static Napi::Function define(Napi::Env env) {
    return DefineClass(env, "Client",
                       {
                           InstanceMethod<&Client::select>("select"),
                           InstanceMethod<&Client::setThreads>("setThreads"),
                           InstanceMethod<&Client::createKey>("createKey"),
                           InstanceMethod<&Client::runNow>("runNow"),
                           InstanceMethod<&Client::submit>("submit"),
                           InstanceMethod<&Client::begin>("begin"),
                           InstanceMethod<&Client::finish>("finish"),
                           InstanceMethod<&Client::cancel>("cancel"),
                           InstanceMethod<&Client::counters>("counters"),
                       });
  }

  explicit Client(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        instance_(*info.Env().GetInstanceData<Instance>()),
        revision_(instance_.shared->newRevision()) {}

 private:
  void applyIfNeeded() { instance_.shared->apply(options_, revision_); }

  void applyOptions() {
    revision_ = instance_.shared->newRevision();
    applyIfNeeded();
  }

  Napi::Value select(const Napi::CallbackInfo& info) {
    try {
      options_.choice = info[0].IsString() ? forceBackend(info[0].As<Napi::String>(), simdBackends(), Tested::kSmallest)
                                           : chooseBackend(simdBackends(), Tested::kSmallest);
    } catch (const BackendUnavailable& objection) {
      return Napi::String::New(info.Env(), objection.what());
    }
    applyOptions();
    Napi::Object choice = Napi::Object::New(info.Env());
    choice.Set("backend", options_.choice.backend.name);
    choice.Set("lanes", options_.choice.backend.lanes());
    choice.Set("reason", options_.choice.reason);
    return choice;
  }

  void setThreads(const Napi::CallbackInfo& info) {
    options_.threads = std::max(info[0].As<Napi::Number>().Uint32Value(), 1U);
    applyOptions();
  }

  Napi::Value createKey(const Napi::CallbackInfo& info) {
    const TraceWiper wiper;
    const auto part = [&](std::size_t i) { return info[i].IsUndefined() ? Bytes{} : bytesOf(info[i]); };
    try {
      const KeyParts parts{part(0), part(1), part(2), part(3), part(4), part(5), part(6), part(7)};
      // The parts, the constants cached for them and OpenSSL's copies.
      return Handle<RsaKey>::wrap(info.Env(), std::make_shared<const RsaKey>(parts), 1024 + 12 * parts.n.size);
    } catch (const InconsistentKey& objection) {
      return Napi::String::New(info.Env(), objection.what());
    }
  }

  Napi::Value runNow(const Napi::CallbackInfo& info) {
    std::size_t at = 0;
    const std::unique_ptr<Job> job = readJob([&] { return info[at++]; });
    applyIfNeeded();
    instance_.shared->engine().runNow(*job, [&] { return canRunJavaScript(info.Env()); });
    return outcomeOf(info.Env(), *job);
  }

  static std::vector<Task> readJobs(Napi::Value list) {
    const Napi::Array operands = arrayOf(list);
    const std::uint32_t length = operands.Length();
    std::vector<Task> jobs;
    jobs.reserve(length / 3);
    for (std::uint32_t at = 0; at < length;) jobs.emplace_back(readJob([&] { return operands.Get(at++); }));
    return jobs;
  }

  Napi::Value submit(const Napi::CallbackInfo& info) {
    if (!info[1].IsFunction()) throw Napi::TypeError::New(info.Env(), "expected a function");
    std::vector<Task> jobs = readJobs(info[0]);
    applyIfNeeded();
    auto onDone = std::make_unique<Callback>(info[1].As<Napi::Function>());
    return Napi::Number::New(info.Env(), double(instance_.courier.send(std::move(jobs), std::move(onDone))));
  }

  Napi::Value begin(const Napi::CallbackInfo& info) {
    const std::int64_t number = ++instance_.lastBegun;
    SharedWork& work = instance_.begun.try_emplace(number, instance_.shared->engine(), readJobs(info[0])).first->second;
    applyIfNeeded();
    if (info[1].ToBoolean()) work.offer();
    return Napi::Number::New(info.Env(), double(number));
  }

  Napi::Value finish(const Napi::CallbackInfo& info) {
    const std::int64_t number = info[0].As<Napi::Number>().Int64Value();
    const Napi::Array outcomes = outcomesOf(info.Env(), instance_.begun.at(number).finish());
    instance_.begun.erase(number);
    return outcomes;
  }

  void cancel(const Napi::CallbackInfo& info) {
    instance_.courier.cancel(info[0].As<Napi::Number>().Int64Value(), info[1].As<Napi::Number>().Uint32Value());
  }

  Napi::Value counters(const Napi::CallbackInfo& info) {
    const Counters& counters = instance_.shared->engine().counters();
    Napi::Object out = Napi::Object::New(info.Env());
    out.Set("operations", double(counters.operations));
    out.Set("batches", double(counters.batches));
    out.Set("lanesUsed", double(counters.lanesUsed));
    out.Set("lanesOffered", double(counters.lanesOffered));
    out.Set("scalarOperations", double(counters.scalarOperations));
    out.Set("vectorOperations", double(counters.vectorOperations));
    out.Set("twoThreadOperations", double(counters.twoThreadOperations));
    out.Set("loneBatchOperations", double(counters.loneBatchOperations));
    out.Set("faults", double(counters.faults));
    return out;
  }

  Instance& instance_;
  Engine::Options options_;
  std::uint64_t revision_;
};

Napi::Value generatesKeys(const Napi::CallbackInfo& info) {
  return Napi::Boolean::New(
      info.Env(), KeySearch::takes(info[0].As<Napi::Number>().Uint32Value(), info[1].As<Napi::Number>().Uint32Value()));
}

Napi::Value createPublicKey(const Napi::CallbackInfo& info) {
  const Bytes n = bytesOf(info[0]);
  return Handle<PublicKey>::wrap(info.Env(), std::make_shared<const PublicKey>(n, bytesOf(info[1])), 512 + 8 * n.size);
}

Napi::Value createModulus(const Napi::CallbackInfo& info) {
  const Words value = wordsOf(info[0]);
  if (!isOddAboveOne(spanOf(value))) throw Napi::RangeError::New(info.Env(), "expected an odd number above 1");
  return Handle<Modulus>::wrap(info.Env(), std::make_shared<const Modulus>(spanOf(value)), 512 + 48 * value.size());
}

template <class Algorithm, class Provider>
bool isOfDefaultProvider(Algorithm* (*fetch)(OSSL_LIB_CTX*, const char*, const char*),
                         Provider* (*providerOf)(const Algorithm*), void (*free)(Algorithm*)) {
  const std::unique_ptr<Algorithm, void (*)(Algorithm*)> rsa(fetch(nullptr, "RSA", nullptr), free);
  return rsa != nullptr && std::string_view(OSSL_PROVIDER_get0_name(providerOf(rsa.get()))) == "default";
}

// Asks OpenSSL as Node does. Where its configuration gives RSA to another provider, the engine must not take it away.
Napi::Value usesDefaultProvider(const Napi::CallbackInfo& info) {
  ERR_set_mark();
  const bool does = isOfDefaultProvider(EVP_KEYMGMT_fetch, EVP_KEYMGMT_get0_provider, EVP_KEYMGMT_free) &&
                    isOfDefaultProvider(EVP_SIGNATURE_fetch, EVP_SIGNATURE_get0_provider, EVP_SIGNATURE_free) &&
                    isOfDefaultProvider(EVP_ASYM_CIPHER_fetch, EVP_ASYM_CIPHER_get0_provider, EVP_ASYM_CIPHER_free);
  ERR_pop_to_mark();
  return Napi::Boolean::New(info.Env(), does);
}

void onFaults(const Napi::CallbackInfo& info) {
  if (!info[0].IsFunction()) throw Napi::TypeError::New(info.Env(), "expected a function");
  info.Env().GetInstanceData<Instance>()->courier.onFaults(info[0].As<Napi::Function>());
}

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  uv_loop_t* loop = nullptr;
  if (napi_get_uv_event_loop(env, &loop) != napi_ok) throw Napi::Error::New(env);
  env.SetInstanceData(new Instance(env, loop));
  exports.Set("cpuFlags", toArray(env, flagNames(cpuFlags())));
  exports.Set("backends", toArray(env, availableBackends()));
  exports.Set("Client", Client::define(env));
  exports.Set("generatesKeys", Napi::Function::New<generatesKeys>(env));
  exports.Set("createPublicKey", Napi::Function::New<createPublicKey>(env));
  exports.Set("createModulus", Napi::Function::New<createModulus>(env));
  exports.Set("rehash", Napi::Function::New<rehash>(env));
  exports.Set("compress", Napi::Function::New<compress>(env));
  exports.Set("usesDefaultProvider", Napi::Function::New<usesDefaultProvider>(env));
  exports.Set("onFaults", Napi::Function::New<onFaults>(env));
  exports.Set("hook", hookExports(env));
  return exports;
}

}  // namespace
}  // namespace frs::addon

using frs::addon::initialize;
NODE_API_MODULE(forge_rsa_simd, initialize)
