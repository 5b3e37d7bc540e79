// Jobs whose results one thread needs soon, and will wait for. The workers may get to them first.
#pragma once

#include "engine/scheduling/engine.h"

namespace frs {

// Once offered, it must live until `finish` returns or the engine has stopped.
class SharedWork final : private Listener {
 public:
  // The tasks must be such as Engine::runTogether takes.
  SharedWork(Engine& engine, std::vector<Task> tasks) : engine_(engine), tasks_(std::move(tasks)) {}

  void offer();

  // Computes whatever no worker has begun, and waits for the rest.
  std::vector<Task>& finish();

 private:
  void finished(Job& job) noexcept override;

  Engine& engine_;
  std::vector<Task> tasks_;
  bool offered_ = false;
  std::mutex mutex_;
  std::condition_variable progress_;
  std::size_t byWorkers_ = 0;
};

}  // namespace frs
