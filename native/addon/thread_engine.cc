#include "addon/thread_engine.h"

#include <iterator>
#include <map>
#include <mutex>

namespace frs::addon {

std::shared_ptr<ThreadEngine> ThreadEngine::of(uv_loop_t* loop) {
  struct Registry {
    std::mutex mutex;
    std::map<uv_loop_t*, std::weak_ptr<ThreadEngine>> engines;
  };
  // Never destroyed, as a thread may load the addon while the process exits.
  static auto* const registry = new Registry;
  const std::lock_guard lock(registry->mutex);
  auto& engines = registry->engines;
  for (auto at = engines.begin(); at != engines.end();) at = at->second.expired() ? engines.erase(at) : std::next(at);
  std::shared_ptr<ThreadEngine> engine = engines[loop].lock();
  if (!engine) engines[loop] = engine = std::make_shared<ThreadEngine>();
  return engine;
}

}  // namespace frs::addon
