#include "engine/system/traces.h"

#include <cstring>

#include "engine/system/cpu.h"

namespace frs {

// This file is built without AVX, so the compiler keeps nothing in the registers that are not named as changed.
void wipeRegisters() {
  const unsigned flags = cpuFlags();
  if ((flags & kAvx512f) != 0) {
    asm volatile(
        ".irp r,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n\tvpxord %zmm\\r, %zmm\\r, %zmm\\r\n\t.endr\n\t"
        ".irp r,0,1,2,3,4,5,6,7\n\tkxorw %k\\r, %k\\r, %k\\r\n\t.endr");
  }
  if ((flags & (kAvx2 | kFma)) != 0) asm volatile("vzeroupper");
  asm volatile(
      ".irp r,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n\tpxor %%xmm\\r, %%xmm\\r\n\t.endr\n\t"
      ".irp r,eax,ecx,edx,esi,edi,r8d,r9d,r10d,r11d\n\txor %%\\r, %%\\r\n\t.endr"
      :
      :
      : "xmm0", "xmm1", "xmm2", "xmm3", "xmm4", "xmm5", "xmm6", "xmm7", "xmm8", "xmm9", "xmm10", "xmm11", "xmm12",
        "xmm13", "xmm14", "xmm15", "rax", "rcx", "rdx", "rsi", "rdi", "r8", "r9", "r10", "r11", "cc");
}

// The registers go first, as the call to memset may itself be bound lazily.
[[gnu::noinline]] TraceWiper::~TraceWiper() {
  wipeRegisters();
  char stack[16384];
  std::memset(stack, 0, sizeof stack);
  asm volatile("" : : "r"(stack) : "memory");
}

}  // namespace frs
