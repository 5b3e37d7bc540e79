// What one load of the binary keeps until its thread ends.
#pragma once

#include <map>

#include "addon/courier.h"
#include "addon/hook/gatherer.h"
#include "addon/hook/seat.h"
#include "addon/thread_engine.h"
#include "engine/scheduling/shared_work.h"

namespace frs::addon {

struct Instance {
  Instance(Napi::Env env, uv_loop_t* loop)
      : shared(ThreadEngine::of(loop)),
        courier(env, loop, shared->engine()),
        gatherer(env, loop, courier),
        seat(std::make_shared<Seat>(shared->share())) {}
  Instance(const Instance&) = delete;
  Instance& operator=(const Instance&) = delete;
  ~Instance() { seat->leave(); }

  std::shared_ptr<ThreadEngine> shared;
  Courier courier;
  Gatherer gatherer;
  std::shared_ptr<Seat> seat;
  // By the numbers that `begin` gave. The courier has stopped the engine before any that are left here go.
  std::map<std::int64_t, SharedWork> begun;
  std::int64_t lastBegun = 0;
};

}  // namespace frs::addon
