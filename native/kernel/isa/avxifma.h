// AVX-IFMA: the two IFMA instructions in VEX form, with AVX2's 16 registers and no masks.
#pragma once

#include "kernel/isa/x86.h"
#include "kernel/lanes/ifma.h"

namespace frs::kernel::avxifma {

// With the multiplies in their default EVEX form, it is the back end's twin: the same code for a CPU with AVX-512 IFMA.
template <class Tag>
struct Twin : X86<4, Tag> {
  using typename X86<4, Tag>::Uint;

  FRS_INLINE static Uint blend(Uint kept, Uint mask, const Uint& other) {
    asm volatile("vblendvpd %1, %2, %0, %0" : "+x"(kept) : "x"(mask), "m"(other));
    return kept;
  }
};

struct Isa : Twin<struct Tag> {
  FRS_INLINE static Uint madd52lo(Uint sum, Uint a, Uint b) {
    asm volatile("%{vex%} vpmadd52luq %2, %1, %0" : "+x"(sum) : "x"(a), "x"(b));
    return sum;
  }

  FRS_INLINE static Uint madd52hi(Uint sum, Uint a, Uint b) {
    asm volatile("%{vex%} vpmadd52huq %2, %1, %0" : "+x"(sum) : "x"(a), "x"(b));
    return sum;
  }
};

// Ten columns, the one above them and two factors take 13 of the registers.
template <class Instructions>
using LanesOf = IfmaLanes<Instructions, 10, false>;
using Lanes = LanesOf<Isa>;

}  // namespace frs::kernel::avxifma
