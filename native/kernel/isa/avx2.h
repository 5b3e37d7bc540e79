// AVX2 with FMA.
#pragma once

#include "kernel/isa/x86.h"
#include "kernel/lanes/fma.h"

namespace frs::kernel::avx2 {

// Seven columns take 14 of the 16 registers, and 21 limbs of 49 bits hold 1024 bits.
using Lanes = FmaLanes<X86<4, struct Tag>, 49, 7>;

}  // namespace frs::kernel::avx2
