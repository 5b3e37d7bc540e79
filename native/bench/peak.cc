#include "bench/peak.h"

#include <cstring>

// Twelve independent accumulators, so only the multipliers limit the rate.
#define FRS_PEAK(instruction, width)                                                                            \
  asm volatile(                                                                                                 \
      ".irp r,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n vpxor %%xmm\\r, %%xmm\\r, %%xmm\\r\n .endr\n"             \
      "1:\n .irp r,0,1,2,3,4,5,6,7,8,9,10,11\n" instruction " %%" width "14, %%" width "15, %%" width           \
      "\\r\n .endr\n dec %0\n jnz 1b\n vzeroupper"                                                              \
      : "+r"(times)                                                                                             \
      :                                                                                                         \
      : "cc", "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", \
        "xmm12", "xmm13", "xmm14", "xmm15")

namespace frs::bench {

void multiplyAtPeak(const char* backend, int times) {
  if (std::strcmp(backend, "ifma512") == 0) FRS_PEAK("vpmadd52luq", "zmm");
  if (std::strcmp(backend, "ifma256") == 0 || std::strcmp(backend, "avxifma-twin") == 0) FRS_PEAK("vpmadd52luq", "ymm");
  if (std::strcmp(backend, "avx512") == 0) FRS_PEAK("vfmadd231pd", "zmm");
  if (std::strcmp(backend, "avx2") == 0) FRS_PEAK("vfmadd231pd", "ymm");
}

void multiplyInChain(int times) {
  unsigned long value = 3;
  while (times-- > 0) asm volatile(".rept 4\n imul %0, %0\n .endr" : "+r"(value));
}

}  // namespace frs::bench
