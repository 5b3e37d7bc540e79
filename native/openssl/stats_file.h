// A file that holds the back end and the counters as one JSON object, for operators to read.
#pragma once

#include <atomic>
#include <string>

#include "engine/dispatch/dispatch.h"
#include "engine/jobs/runner.h"

namespace frs::openssl {

struct ModuleCounters : Counters {
  // Signatures whose connection was freed while they waited.
  std::atomic<std::uint64_t> abandoned{0};
};

// It stays open, so it outlasts a chroot and a change of user. Any thread may update it.
class StatsFile {
 public:
  // An empty path means no file. One that has content is left as it is until the first update, since this process may
  // only be checking a configuration. Throws std::runtime_error, which says why the file cannot be used.
  StatsFile(const std::string& path, const Choice& choice, const ModuleCounters& counters);
  ~StatsFile();
  StatsFile(const StatsFile&) = delete;
  StatsFile& operator=(const StatsFile&) = delete;

  // Never waits for another thread. A failure to write is ignored.
  void update() noexcept;

 private:
  void write() noexcept;

  const Choice& choice_;
  const ModuleCounters& counters_;
  int descriptor_ = -1;
  bool trimmed_ = false;
  std::atomic<unsigned> unwritten_{0};
};

}  // namespace frs::openssl
