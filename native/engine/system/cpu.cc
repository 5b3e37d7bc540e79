#include "engine/system/cpu.h"

#include <cpuid.h>

#ifdef __APPLE__
#include <sys/sysctl.h>
#endif

#include <cstdlib>
#include <iterator>

namespace frs {
namespace {

bool savesZmmOnDemand() {
#ifdef __APPLE__
  int enabled = 0;
  char release[64] = {};
  std::size_t enabledSize = sizeof enabled, releaseSize = sizeof release - 1;
  if (sysctlbyname("hw.optional.avx512f", &enabled, &enabledSize, nullptr, 0) != 0 ||
      sysctlbyname("kern.osrelease", release, &releaseSize, nullptr, 0) != 0) {
    return false;
  }
  char* rest = nullptr;
  const long major = std::strtol(release, &rest, 10);
  // Before Darwin 21.3 (macOS 12.2), a signal could corrupt the mask registers.
  return enabled != 0 && (major > 21 || (major == 21 && std::strtol(rest + 1, nullptr, 10) >= 3));
#else
  return false;
#endif
}

CpuReport readReport() {
  CpuReport report;
  unsigned unused[3] = {};
  __get_cpuid(1, &unused[0], &unused[1], &report.leaf1Ecx, &unused[2]);
  unsigned lastSubleaf = 0;
  __get_cpuid_count(7, 0, &lastSubleaf, &report.leaf7Ebx, &unused[1], &unused[2]);
  if (lastSubleaf >= 1) __get_cpuid_count(7, 1, &report.leaf7Sub1Eax, &unused[0], &unused[1], &unused[2]);
  if ((report.leaf1Ecx & bit_OSXSAVE) != 0) asm volatile("xgetbv" : "=a"(report.xcr0), "=d"(unused[0]) : "c"(0));
  report.savesZmmOnDemand = savesZmmOnDemand();
  return report;
}

}  // namespace

unsigned flagsOf(const CpuReport& report) {
  // The bits of XCR0: SSE and YMM, then the masks and both ZMM parts.
  constexpr unsigned kYmmState = 0x06;
  constexpr unsigned kZmmState = 0xe0;
  if ((report.leaf1Ecx & bit_AVX) == 0 || (report.xcr0 & kYmmState) != kYmmState) return 0;
  unsigned flags = (report.leaf1Ecx & bit_FMA) != 0 ? kFma : 0;
  if ((report.leaf7Ebx & bit_AVX2) != 0) flags |= kAvx2;
  // Older compilers have no name for this bit.
  if ((report.leaf7Sub1Eax >> 23 & 1) != 0) flags |= kAvxIfma;
  const bool savesZmm = (report.xcr0 & kZmmState) == kZmmState || report.savesZmmOnDemand;
  if (!savesZmm || (report.leaf7Ebx & bit_AVX512F) == 0) return flags;
  flags |= kAvx512f;
  if ((report.leaf7Ebx & bit_AVX512VL) != 0) flags |= kAvx512vl;
  if ((report.leaf7Ebx & bit_AVX512DQ) != 0) flags |= kAvx512dq;
  if ((report.leaf7Ebx & bit_AVX512IFMA) != 0) flags |= kAvx512ifma;
  return flags;
}

unsigned cpuFlags() {
  static const unsigned flags = flagsOf(readReport());
  return flags;
}

std::vector<std::string> flagNames(unsigned flags) {
  static const char* const kNames[] = {"avx2", "fma", "avx512f", "avx512vl", "avx512ifma", "avx_ifma", "avx512dq"};
  std::vector<std::string> names;
  for (unsigned bit = 0; bit < std::size(kNames); bit++) {
    if ((flags >> bit & 1) != 0) names.emplace_back(kNames[bit]);
  }
  return names;
}

}  // namespace frs
