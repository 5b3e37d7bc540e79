// AVX-512F, for CPUs without IFMA.
#pragma once

#include "kernel/isa/x86.h"
#include "kernel/lanes/fma.h"

namespace frs::kernel::avx512 {

// Eleven columns take 22 of the 32 registers, and 22 limbs hold 1024 bits.
using Lanes = FmaLanes<X86<8, struct Tag>, 48, 11>;

}  // namespace frs::kernel::avx512
