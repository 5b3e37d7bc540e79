// Sends jobs down one route of an engine, through one of the entries that the addon uses. The engine has no switch for
// that, so this brings about the conditions in which its policy takes the route.
#pragma once

#include <functional>
#include <string>

#include "engine/scheduling/engine.h"
#include "test/support/sabotage.h"

namespace frs::test {

enum class Way : std::uint8_t { kSharedBatch, kLoneBatch, kPair, kOpenSsl, kTwoThreads };
enum class Entry : std::uint8_t { kSubmit, kRunNow, kSharedWork };

using MakeJob = std::function<std::unique_ptr<Job>()>;

struct Path {
  Way way;
  Entry entry;
  // Null where the way is OpenSSL's.
  const Kernel* kernel;

  std::string name() const;
};

// All that there are with these kernels, for jobs that take this many lanes.
std::vector<Path> pathsFor(const std::vector<const Kernel*>& kernels, unsigned lanes);

class Rig {
 public:
  // Where the policy needs samples first, it runs jobs of the same shape as those to come, on this thread.
  Rig(const Path& path, const MakeJob& sample);

  // Of the kernel that this path computes in, if there is one.
  void sabotage(const Sabotage& how);

  // Runs as many jobs as the way takes, once. `after` is called on the thread that computed the last.
  const std::vector<Task>& run(const MakeJob& make, const std::function<void()>& after = [] {});

  // Whether the counters show that all of those jobs got their results that way.
  bool tookTheWay() const;
  const Counters& counters() const { return engine_.counters(); }

 private:
  Path path_;
  Kernel kernel_{};
  std::vector<Task> tasks_;
  Engine engine_;
};

}  // namespace frs::test
