// AVX2 with FMA.
#pragma once

#include <immintrin.h>

#include "kernel/isa/vectors.h"
#include "kernel/lanes/fma.h"

namespace frs::kernel::avx2 {

struct Isa : Vectors<4> {
  FRS_INLINE static Real fma(Real a, Real b, Real c) { return _mm256_fmadd_pd(a, b, c); }
  FRS_INLINE static Uint opaque(Uint value) {
    asm("" : "+v"(value));
    return value;
  }
};

// Seven columns take 14 of the 16 registers, and 21 limbs of 49 bits hold 1024 bits.
using Lanes = FmaLanes<Isa, 49, 7>;

}  // namespace frs::kernel::avx2
