#include "stats_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cinttypes>
#include <cstdio>
#include <cstring>
#include <stdexcept>
#include <utility>

namespace frs::openssl {

StatsFile::StatsFile(const std::string& path, const Choice& choice, const ModuleCounters& counters)
    : choice_(choice), counters_(counters) {
  if (path.empty()) return;
  descriptor_ = open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK, 0644);
  const off_t size = descriptor_ < 0 ? -1 : lseek(descriptor_, 0, SEEK_END);
  if (size < 0) {
    const int error = errno;
    if (descriptor_ >= 0) close(descriptor_);
    throw std::runtime_error("FORGE_RSA_SIMD_STATS: cannot write " + path + ": " + std::strerror(error));
  }
  if (size == 0) write();
}

StatsFile::~StatsFile() {
  if (descriptor_ >= 0) close(descriptor_);
}

// The thread that finds no other writing goes on until it has covered every update that came meanwhile.
void StatsFile::update() noexcept {
  if (descriptor_ < 0 || unwritten_++ != 0) return;
  for (unsigned covered = 1; covered != 0; covered = unwritten_ -= covered) write();
}

// Every field has a fixed width, so one write replaces the whole text, even where two processes share the file.
void StatsFile::write() noexcept {
  const std::pair<const char*, std::uint64_t> numbers[] = {
      {"pid", getpid()},
      {"lanes", choice_.backend.lanes()},
      {"operations", counters_.operations},
      {"batches", counters_.batches},
      {"lanesUsed", counters_.lanesUsed},
      {"lanesOffered", counters_.lanesOffered},
      {"scalarOperations", counters_.scalarOperations},
      {"abandoned", counters_.abandoned},
      {"faults", counters_.faults},
  };
  char text[512];
  int length = 0;
  const auto append = [&](const char* format, auto... values) {
    length += std::snprintf(text + length, sizeof text - std::size_t(length), format, values...);
  };
  append("{\n  \"backend\": %*s%s\"", int(20 - 1 - std::strlen(choice_.backend.name)), "\"", choice_.backend.name);
  for (const auto& [name, value] : numbers) append(",\n  \"%s\": %20" PRIu64, name, value);
  append("\n%s\n", "}");
  if (pwrite(descriptor_, text, std::size_t(length), 0) == length && !trimmed_) {
    trimmed_ = ftruncate(descriptor_, length) == 0;
  }
}

}  // namespace frs::openssl
