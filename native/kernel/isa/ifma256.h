// AVX-512 IFMA on 256-bit registers.
#pragma once

#include <immintrin.h>

#include "kernel/isa/vectors.h"
#include "kernel/lanes/ifma.h"

namespace frs::kernel::ifma256 {

struct Isa : Vectors<4> {
  FRS_INLINE static Uint madd52lo(Uint sum, Uint a, Uint b) {
    return Uint(_mm256_madd52lo_epu64(__m256i(sum), __m256i(a), __m256i(b)));
  }
  FRS_INLINE static Uint madd52hi(Uint sum, Uint a, Uint b) {
    return Uint(_mm256_madd52hi_epu64(__m256i(sum), __m256i(a), __m256i(b)));
  }
  FRS_INLINE static Uint opaque(Uint value) {
    asm("" : "+v"(value));
    return value;
  }
};

using Lanes = IfmaLanes<Isa>;

}  // namespace frs::kernel::ifma256
