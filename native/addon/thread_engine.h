// The one engine of a JavaScript thread, however often the package and the addon are loaded there.
#pragma once

#include <uv.h>

#include <cstdint>
#include <memory>

#include "engine/scheduling/engine.h"

namespace frs::addon {

class ThreadEngine {
 public:
  // A thread is known by its event loop.
  static std::shared_ptr<ThreadEngine> of(uv_loop_t* loop);

  // Each load of the package has settings of its own. A revision names one state of one load's settings.
  std::uint64_t newRevision() { return ++revisions_; }

  // Puts those settings in force, also for the jobs of other loads that are still waiting.
  void apply(const Engine::Options& options, std::uint64_t revision) {
    if (revision != inForce_) engine_->configure(options);
    inForce_ = revision;
  }

  Engine& engine() { return *engine_; }
  // For a thread of libuv's, whose call may end after this one has.
  std::shared_ptr<Engine> share() { return engine_; }

 private:
  std::shared_ptr<Engine> engine_ = std::make_shared<Engine>();
  std::uint64_t revisions_ = 0;
  std::uint64_t inForce_ = 0;
};

}  // namespace frs::addon
