// Conversions between JavaScript values and the engine's. lib/ checks its callers' arguments; these checks only keep a
// wrong call from reaching memory that it should not.
#pragma once

#include <napi.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "engine/scheduling/line.h"

namespace frs::addon {

Bytes bytesOf(Napi::Value value);
Napi::Array arrayOf(Napi::Value value);
Napi::Array toArray(Napi::Env env, const std::vector<std::string>& strings);

// A handle keeps its key alive until it is collected, and so does every job that uses the key.
Napi::Value wrapKey(Napi::Env env, std::shared_ptr<const RsaKey> key);
const std::shared_ptr<const RsaKey>& keyOf(Napi::Value handle);

// One job from the operands that `next` gives: the type Job in addon.ts lists their forms.
std::unique_ptr<Job> readJob(const std::function<Napi::Value()>& next);

// False once the thread is being terminated, or the process is exiting.
bool canRunJavaScript(Napi::Env env);

// A finished job's result as a Buffer of its own, or its status as a number.
Napi::Value outcomeOf(Napi::Env env, const Job& job);
Napi::Array outcomesOf(Napi::Env env, const std::vector<Task>& jobs);

}  // namespace frs::addon
