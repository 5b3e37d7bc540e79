// AVX-512 IFMA on 512-bit registers.
#pragma once

#include "kernel/isa/x86.h"
#include "kernel/lanes/ifma.h"

namespace frs::kernel::ifma512 {

using Lanes = IfmaLanes<X86<8, struct Tag>>;

}  // namespace frs::kernel::ifma512
