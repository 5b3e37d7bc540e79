// AVX-512F, for CPUs without IFMA.
#pragma once

#include <immintrin.h>

#include "kernel/isa/vectors.h"
#include "kernel/lanes/fma.h"

namespace frs::kernel::avx512 {

struct Isa : Vectors<8> {
  FRS_INLINE static Real fma(Real a, Real b, Real c) { return _mm512_fmadd_pd(a, b, c); }
  FRS_INLINE static Uint opaque(Uint value) {
    asm("" : "+v"(value));
    return value;
  }
};

// Eleven columns take 22 of the 32 registers, and 22 limbs hold 1024 bits.
using Lanes = FmaLanes<Isa, 48, 11>;

}  // namespace frs::kernel::avx512
