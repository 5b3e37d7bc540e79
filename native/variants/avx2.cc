#include "kernel/isa/avx2.h"

#include "variants/catalogue.h"

namespace frs::variants {

void listAvx2(Sink sink) { listAll(NarrowFmaMethods<avx2::Lanes>{}, "avx2", sink); }

}  // namespace frs::variants
