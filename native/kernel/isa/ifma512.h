// AVX-512 IFMA on 512-bit registers.
#pragma once

#include <immintrin.h>

#include "kernel/isa/vectors.h"
#include "kernel/lanes/ifma.h"

namespace frs::kernel::ifma512 {

struct Isa : Vectors<8> {
  FRS_INLINE static Uint madd52lo(Uint sum, Uint a, Uint b) {
    return Uint(_mm512_madd52lo_epu64(__m512i(sum), __m512i(a), __m512i(b)));
  }
  FRS_INLINE static Uint madd52hi(Uint sum, Uint a, Uint b) {
    return Uint(_mm512_madd52hi_epu64(__m512i(sum), __m512i(a), __m512i(b)));
  }
  FRS_INLINE static Uint opaque(Uint value) {
    asm("" : "+v"(value));
    return value;
  }
};

using Lanes = IfmaLanes<Isa>;

}  // namespace frs::kernel::ifma512
