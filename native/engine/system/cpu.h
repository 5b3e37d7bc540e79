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
  kAvxIfma = 1 << 5,
  kAvx512dq = 1 << 6,
};

// What CPUID and the operating system report.
struct CpuReport {
  unsigned leaf1Ecx = 0;
  unsigned leaf7Ebx = 0;
  // Which registers the system saves for this thread.
  unsigned xcr0 = 0;
  // macOS leaves AVX-512 out of XCR0 until a thread first uses it, and says by other means that it will then save it.
  bool savesZmmOnDemand = false;
  unsigned leaf7Sub1Eax = 0;
};

unsigned flagsOf(const CpuReport& report);

// Those of this machine.
unsigned cpuFlags();

// The names that /proc/cpuinfo uses.
std::vector<std::string> flagNames(unsigned flags);

}  // namespace frs
