#include "addon/values.h"

namespace frs::addon {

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

Words wordsOf(Napi::Value value) {
  if (!value.IsBigInt()) throw Napi::TypeError::New(value.Env(), "expected a BigInt");
  auto number = value.As<Napi::BigInt>();
  Words words(std::max<std::size_t>(number.WordCount(), 1));
  std::size_t count = words.size();
  int sign = 0;
  number.ToWords(&sign, &count, words.data());
  return words;
}

// Node-API has no call for this, but refuses any that might run JavaScript.
bool canRunJavaScript(Napi::Env env) {
  const Napi::Value nothing = env.Undefined();
  bool equal = false;
  return napi_strict_equals(env, nothing, nothing, &equal) == napi_ok;
}

Napi::Value outcomeOf(Napi::Env env, const Job& job) {
  if (job.form() == Job::Form::kVerdict && (job.status() == Status::kOk || job.status() == Status::kBadPadding))
    return Napi::Boolean::New(env, job.status() == Status::kOk);
  if (job.status() != Status::kOk) return Napi::Number::New(env, double(job.status()));
  if (job.form() == Job::Form::kNumber) return Napi::BigInt::New(env, 0, job.result().count, job.result().words);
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
