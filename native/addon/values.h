// Conversions between JavaScript values and the engine's. lib/ checks its callers' arguments; these checks only keep a
// wrong call from reaching memory that it should not.
#pragma once

#include <napi.h>

#include <string>
#include <vector>

#include "engine/scheduling/line.h"

namespace frs::addon {

Bytes bytesOf(Napi::Value value);
Napi::Array arrayOf(Napi::Value value);
Napi::Array toArray(Napi::Env env, const std::vector<std::string>& strings);

// A BigInt that is not negative, in one word or more.
Words wordsOf(Napi::Value value);

// False once the thread is being terminated, or the process is exiting.
bool canRunJavaScript(Napi::Env env);

// A finished job's result as a Buffer of its own, a BigInt or a boolean, or else its status as a number.
Napi::Value outcomeOf(Napi::Env env, const Job& job);
Napi::Array outcomesOf(Napi::Env env, const std::vector<Task>& jobs);

}  // namespace frs::addon
