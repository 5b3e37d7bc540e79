// Jobs whose results one thread needs soon, and will wait for. The workers may get to them first.
#pragma once

#include "engine/engine.h"

namespace frs {

// Once offered, it must live until `finish` returns or the engine has stopped.
class SharedWork final : private Listener {
 public:
  // As for Engine::runTogether.
  SharedWork(Engine& engine, std::vector<Job> jobs) : engine_(engine), jobs_(std::move(jobs)) {}

  void offer();

  // Computes whatever no worker has begun, and waits for the rest.
  const std::vector<Job>& finish();

 private:
  void finished(Job& job) noexcept override;

  Engine& engine_;
  std::vector<Job> jobs_;
  bool offered_ = false;
  std::mutex mutex_;
  std::condition_variable progress_;
  std::size_t byWorkers_ = 0;
};

}  // namespace frs
