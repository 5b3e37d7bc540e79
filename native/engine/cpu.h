// The instruction sets that both the CPU and the operating system support.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace frs {

enum CpuFlag : std::uint8_t {
  kAvx2 = 1 << 0,
  kFma = 1 << 1,
  kAvx512f = 1 << 2,
  kAvx512vl = 1 << 3,
  kAvx512ifma = 1 << 4,
};

unsigned cpuFlags();

// The names that /proc/cpuinfo uses.
std::vector<std::string> flagNames(unsigned flags);

}  // namespace frs
