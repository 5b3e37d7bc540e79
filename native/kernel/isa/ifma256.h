// AVX-512 IFMA on 256-bit registers.
#pragma once

#include "kernel/isa/x86.h"
#include "kernel/lanes/ifma.h"

namespace frs::kernel::ifma256 {

using Lanes = IfmaLanes<X86<4, struct Tag>>;

}  // namespace frs::kernel::ifma256
