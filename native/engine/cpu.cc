#include "engine/cpu.h"

#include <cpuid.h>

#include <iterator>

namespace frs {
namespace {

unsigned detect() {
  unsigned eax = 0, ebx = 0, ecx = 0, edx = 0;
  if (__get_cpuid(1, &eax, &ebx, &ecx, &edx) == 0 || (ecx & bit_OSXSAVE) == 0 || (ecx & bit_AVX) == 0) return 0;
  unsigned flags = (ecx & bit_FMA) != 0 ? kFma : 0;

  // XCR0 says which registers the operating system saves: SSE and YMM, then the masks and both ZMM parts.
  constexpr unsigned kYmmState = 0x06;
  constexpr unsigned kZmmState = 0xe6;
  unsigned xcr0 = 0;
  asm volatile("xgetbv" : "=a"(xcr0), "=d"(edx) : "c"(0));
  if ((xcr0 & kYmmState) != kYmmState || __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) == 0) return 0;
  if ((ebx & bit_AVX2) != 0) flags |= kAvx2;
  if ((xcr0 & kZmmState) != kZmmState || (ebx & bit_AVX512F) == 0) return flags;
  flags |= kAvx512f;
  if ((ebx & bit_AVX512VL) != 0) flags |= kAvx512vl;
  if ((ebx & bit_AVX512IFMA) != 0) flags |= kAvx512ifma;
  return flags;
}

}  // namespace

unsigned cpuFlags() {
  static const unsigned flags = detect();
  return flags;
}

std::vector<std::string> flagNames(unsigned flags) {
  static const char* const kNames[] = {"avx2", "fma", "avx512f", "avx512vl", "avx512ifma"};
  std::vector<std::string> names;
  for (unsigned bit = 0; bit < std::size(kNames); bit++) {
    if ((flags >> bit & 1) != 0) names.emplace_back(kNames[bit]);
  }
  return names;
}

}  // namespace frs
