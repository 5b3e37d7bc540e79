#include "addon/values.h"

#include <utility>

#include "engine/jobs/key_job.h"
#include "engine/jobs/power_job.h"
#include "engine/jobs/private_job.h"

namespace frs::addon {
namespace {

using KeyHandle = std::shared_ptr<const RsaKey>;

// The address differs between installed copies of the addon, whose keys need not have the same layout.
const napi_type_tag& keyTag() {
  static const napi_type_tag tag = {0x6672732d6b657931, reinterpret_cast<std::uintptr_t>(&tag)};
  return tag;
}

// The parts, the constants cached for them and OpenSSL's copies, so that the collector feels their weight.
std::int64_t footprintOf(const RsaKey& key) { return std::int64_t(1024 + 12 * key.byteLength()); }

}  // namespace

Bytes bytesOf(Napi::Value value) {
  napi_typedarray_type type = napi_int8_array;
  void* data = nullptr;
  std::size_t size = 0;
  if (napi_get_typedarray_info(value.Env(), value, &type, &size, &data, nullptr, nullptr) != napi_ok ||
      type != napi_uint8_array) {
    throw Napi::TypeError::New(value.Env(), "expected a Uint8Array");
  }
  return {static_cast<const std::uint8_t*>(data), size};
}

Napi::Array arrayOf(Napi::Value value) {
  if (!value.IsArray()) throw Napi::TypeError::New(value.Env(), "expected an array");
  return value.As<Napi::Array>();
}

Napi::Array toArray(Napi::Env env, const std::vector<std::string>& strings) {
  Napi::Array array = Napi::Array::New(env, strings.size());
  for (std::uint32_t i = 0; i < strings.size(); i++) array.Set(i, strings[i]);
  return array;
}

Napi::Value wrapKey(Napi::Env env, std::shared_ptr<const RsaKey> key) {
  Napi::MemoryManagement::AdjustExternalMemory(env, footprintOf(*key));
  const auto handle =
      Napi::External<KeyHandle>::New(env, new KeyHandle(std::move(key)), [](napi_env owner, KeyHandle* held) {
        std::int64_t total = 0;
        napi_adjust_external_memory(owner, -footprintOf(**held), &total);
        delete held;
      });
  handle.TypeTag(&keyTag());
  return handle;
}

const std::shared_ptr<const RsaKey>& keyOf(Napi::Value handle) {
  if (!handle.IsExternal() || !handle.As<Napi::External<KeyHandle>>().CheckTypeTag(&keyTag())) {
    throw Napi::TypeError::New(handle.Env(), "expected a key handle");
  }
  return *handle.As<Napi::External<KeyHandle>>().Data();
}

std::unique_ptr<Job> readJob(const std::function<Napi::Value()>& next) {
  const Napi::Value first = next();
  if (first.IsNumber()) {
    const std::size_t bits = first.As<Napi::Number>().Uint32Value();
    const Word exponent = next().As<Napi::Number>().Uint32Value();
    if (!KeySearch::takes(bits, exponent))
      throw Napi::RangeError::New(first.Env(), "expected a key that the engine makes");
    return std::make_unique<KeyJob>(bits, exponent);
  }
  if (first.IsString()) {
    const std::string maskHash = next().As<Napi::String>();
    const Bytes label = bytesOf(next());
    Padding padding{first.As<Napi::String>(), maskHash, {label.data, label.data + label.size}};
    const std::shared_ptr<const RsaKey>& key = keyOf(next());
    return std::make_unique<DecryptionJob>(key, bytesOf(next()), std::move(padding));
  }
  const Bytes second = bytesOf(next());
  if (first.IsExternal()) return std::make_unique<PrivateJob>(keyOf(first), second);
  return std::make_unique<PowerJob>(bytesOf(first), second, bytesOf(next()));
}

// Node-API has no call for this, but refuses any that might run JavaScript.
bool canRunJavaScript(Napi::Env env) {
  const Napi::Value nothing = env.Undefined();
  bool equal = false;
  return napi_strict_equals(env, nothing, nothing, &equal) == napi_ok;
}

Napi::Value outcomeOf(Napi::Env env, const Job& job) {
  if (job.status() != Status::kOk) return Napi::Number::New(env, double(job.status()));
  const auto result = Napi::Buffer<std::uint8_t>::New(env, job.resultSize());
  job.writeResult(result.Data());
  return result;
}

Napi::Array outcomesOf(Napi::Env env, const std::vector<Task>& jobs) {
  Napi::Array outcomes = Napi::Array::New(env, jobs.size());
  for (std::uint32_t i = 0; i < jobs.size(); i++) outcomes.Set(i, outcomeOf(env, *jobs[i].job));
  return outcomes;
}

}  // namespace frs::addon
