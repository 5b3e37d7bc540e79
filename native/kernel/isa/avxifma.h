// AVX-IFMA: the two IFMA instructions in VEX form, with AVX2's 16 registers and no masks.
#pragma once

#include "kernel/isa/x86.h"
#include "kernel/lanes/ifma.h"

namespace frs::kernel::avxifma {

// With the multiplies in their default EVEX form, it is the back end's twin: the same code for a CPU with AVX-512 IFMA.
template <class Tag>
struct Twin : X86<4, Tag> {
  using typename X86<4, Tag>::Uint;

  // Intel lists this blend, and not VBLENDVPD, among the instructions whose time is independent of their data.
  FRS_INLINE static Uint blend(Uint kept, Uint mask, const Uint& other) {
    asm volatile("vpblendvb %1, %2, %0, %0" : "+x"(kept) : "x"(mask), "m"(other));
    return kept;
  }
};

struct Isa : Twin<struct Tag> {
  FRS_INLINE static Uint madd52lo(Uint sum, Uint a, Uint b) { return multiplyAdd<0xb4>(sum, a, b); }
  FRS_INLINE static Uint madd52hi(Uint sum, Uint a, Uint b) { return multiplyAdd<0xb5>(sum, a, b); }

 private:
  // Assemblers before binutils 2.40 lack these instructions, so their bytes are spelt out: VEX.256.66.0F38.W1, the
  // opcode, and ModRM. The loop finds the numbers of the registers that the compiler chose. VEX holds those inverted:
  // all four bits of a's, and the top bit of the other two. ModRM has their low three.
  template <int Opcode>
  FRS_INLINE static Uint multiplyAdd(Uint sum, Uint a, Uint b) {
    asm volatile(
        ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15\n"
        "  .ifc %0,%%ymm\\n\n .set frs_sum,\\n\n .endif\n"
        "  .ifc %1,%%ymm\\n\n .set frs_a,\\n\n .endif\n"
        "  .ifc %2,%%ymm\\n\n .set frs_b,\\n\n .endif\n"
        ".endr\n"
        ".byte 0xc4, 0xe2 - frs_sum / 8 * 128 - frs_b / 8 * 32, 0xfd - frs_a * 8\n"
        ".byte %c3, 0xc0 + (frs_sum & 7) * 8 + (frs_b & 7)"
        : "+x"(sum)
        : "x"(a), "x"(b), "n"(Opcode));
    return sum;
  }
};

// Ten columns, the one above them and two factors take 13 of the registers.
template <class Instructions>
using LanesOf = IfmaLanes<Instructions, 10, false>;
using Lanes = LanesOf<Isa>;

}  // namespace frs::kernel::avxifma
