// Keys and moduli as JavaScript holds them. A handle keeps its object alive until it is collected, and so does every
// job that uses the object.
#pragma once

#include <napi.h>

#include <memory>
#include <utility>

namespace frs::addon {

template <class T>
class Handle {
 public:
  // `footprint` is about the bytes that the object will hold, so that the collector feels their weight.
  static Napi::Value wrap(Napi::Env env, std::shared_ptr<const T> object, std::size_t footprint) {
    Napi::MemoryManagement::AdjustExternalMemory(env, std::int64_t(footprint));
    const auto handle = External::New(env, new Held{std::move(object), footprint}, [](napi_env owner, Held* held) {
      std::int64_t total = 0;
      napi_adjust_external_memory(owner, -std::int64_t(held->footprint), &total);
      delete held;
    });
    handle.TypeTag(&tag());
    return handle;
  }

  static const std::shared_ptr<const T>& open(Napi::Value handle) {
    if (!handle.IsExternal() || !handle.As<External>().CheckTypeTag(&tag()))
      throw Napi::TypeError::New(handle.Env(), "expected a handle");
    return handle.As<External>().Data()->object;
  }

 private:
  struct Held {
    std::shared_ptr<const T> object;
    std::size_t footprint;
  };
  using External = Napi::External<Held>;

  // The address differs between types, and between installed copies of the addon, whose layouts need not be the same.
  static const napi_type_tag& tag() {
    static const napi_type_tag own = {0x6672732d6b657931, reinterpret_cast<std::uintptr_t>(&own)};
    return own;
  }
};

}  // namespace frs::addon
