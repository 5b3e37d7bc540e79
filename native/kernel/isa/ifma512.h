// AVX-512 IFMA on 512-bit registers.
#pragma once

#include "kernel/isa/x86.h"
#include "kernel/lanes/ifma.h"
#include "kernel/lanes/short_ifma.h"

namespace frs::kernel::ifma512 {

using Lanes = IfmaLanes<X86<8, struct Tag>>;
using ShortLanes = ShortIfmaLanes<X86<8, Tag>>;

}  // namespace frs::kernel::ifma512
