#include "kernel/isa/ifma256.h"

#include "variants/catalogue.h"

namespace frs::variants {

void listIfma256(Sink sink) { listAll(IfmaMethods<ifma256::Lanes>{}, "ifma256", sink); }

}  // namespace frs::variants
