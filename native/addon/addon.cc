// The addon's exports; lib/native.ts has their types. Each JavaScript thread that loads it gets an engine of its own.
#include <napi.h>

#include <optional>
#include <utility>

#include "addon/courier.h"
#include "addon/values.h"
#include "engine/cpu.h"

namespace frs::addon {

class Addon : public Napi::Addon<Addon> {
 public:
  Addon(Napi::Env env, Napi::Object exports) {
    DefineAddon(exports, {
                             InstanceValue("cpuFlags", toArray(env, flagNames(cpuFlags()))),
                             InstanceValue("backends", toArray(env, availableBackends())),
                             InstanceMethod<&Addon::select>("select"),
                             InstanceMethod<&Addon::setThreads>("setThreads"),
                             InstanceMethod<&Addon::createKey>("createKey"),
                             InstanceMethod<&Addon::privateNow>("privateNow"),
                             InstanceMethod<&Addon::powerNow>("powerNow"),
                             InstanceMethod<&Addon::listen>("listen"),
                             InstanceMethod<&Addon::submit>("submit"),
                             InstanceMethod<&Addon::counters>("counters"),
                         });
  }
  Addon(const Addon&) = delete;
  Addon& operator=(const Addon&) = delete;
  ~Addon() { engine_.stop(); }

 private:
  Napi::Value select(const Napi::CallbackInfo& info) {
    try {
      options_.choice = info[0].IsString() ? forceBackend(info[0].As<Napi::String>()) : chooseBackend();
    } catch (const BackendUnavailable& objection) {
      return Napi::String::New(info.Env(), objection.what());
    }
    engine_.configure(options_);
    Napi::Object choice = Napi::Object::New(info.Env());
    choice.Set("backend", options_.choice.backend.name);
    choice.Set("lanes", options_.choice.backend.lanes());
    choice.Set("reason", options_.choice.reason);
    return choice;
  }

  void setThreads(const Napi::CallbackInfo& info) {
    options_.threads = std::max(info[0].As<Napi::Number>().Uint32Value(), 1U);
    engine_.configure(options_);
  }

  Napi::Value createKey(const Napi::CallbackInfo& info) {
    const auto part = [&](std::size_t i) { return info[i].IsUndefined() ? Bytes{} : bytesOf(info[i]); };
    try {
      const KeyParts parts{part(0), part(1), part(2), part(3), part(4), part(5), part(6), part(7)};
      return wrapKey(info.Env(), std::make_shared<const RsaKey>(parts));
    } catch (const InconsistentKey& objection) {
      return Napi::String::New(info.Env(), objection.what());
    }
  }

  Napi::Value privateNow(const Napi::CallbackInfo& info) {
    return runNow(info.Env(), {keyOf(info[0]), bytesOf(info[1])});
  }

  Napi::Value powerNow(const Napi::CallbackInfo& info) {
    return runNow(info.Env(), {bytesOf(info[0]), bytesOf(info[1]), bytesOf(info[2])});
  }

  Napi::Value runNow(Napi::Env env, Job job) {
    engine_.runNow(job);
    return outcomeOf(env, job);
  }

  void listen(const Napi::CallbackInfo& info) {
    if (courier_ || !info[0].IsFunction()) throw Napi::TypeError::New(info.Env(), "expected one listener");
    courier_.emplace(engine_, info[0].As<Napi::Function>());
  }

  // The operands are flat: a key handle and a block, or a base, an exponent and a modulus, for each job.
  Napi::Value submit(const Napi::CallbackInfo& info) {
    if (!courier_) throw Napi::Error::New(info.Env(), "there is no listener");
    const Napi::Array operands = arrayOf(info[1]);
    const std::uint32_t length = operands.Length();
    std::vector<Job> jobs;
    jobs.reserve(length / 2);
    for (std::uint32_t i = 0; i < length;) {
      const Napi::Value first = operands.Get(i++);
      const Napi::Value second = operands.Get(i++);
      if (first.IsExternal()) {
        jobs.emplace_back(keyOf(first), bytesOf(second));
      } else {
        const Napi::Value third = operands.Get(i++);
        jobs.emplace_back(bytesOf(first), bytesOf(second), bytesOf(third));
      }
    }
    const Status status = courier_->send(info.Env(), info[0].As<Napi::Number>(), std::move(jobs));
    return Napi::Number::New(info.Env(), double(status));
  }

  Napi::Value counters(const Napi::CallbackInfo& info) {
    const Counters& counters = engine_.counters();
    Napi::Object out = Napi::Object::New(info.Env());
    out.Set("operations", double(counters.operations));
    out.Set("batches", double(counters.batches));
    out.Set("lanesUsed", double(counters.lanesUsed));
    out.Set("lanesOffered", double(counters.lanesOffered));
    out.Set("scalarOperations", double(counters.scalarOperations));
    out.Set("faults", double(counters.faults));
    return out;
  }

  Engine engine_;
  Engine::Options options_;
  std::optional<Courier> courier_;
};

}  // namespace frs::addon

using ForgeRsaSimd = frs::addon::Addon;
NODE_API_ADDON(ForgeRsaSimd)
