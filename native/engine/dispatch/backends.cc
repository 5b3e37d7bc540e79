// The shipped back ends. Tests that inject faults link a list of their own in place of this file.
#include "engine/dispatch/dispatch.h"
#include "engine/system/cpu.h"

namespace frs {

std::vector<Backend> simdBackends() {
  return {
      {"ifma512", &kIfma512Kernel, kAvx2 | kAvx512f | kAvx512ifma, false},
      {"ifma256", &kIfma256Kernel, kAvx2 | kAvx512f | kAvx512vl | kAvx512dq | kAvx512ifma, false},
      {"avx512", &kAvx512Kernel, kAvx2 | kAvx512f, false},
      {"avxifma", &kAvxIfmaKernel, kAvx2 | kFma | kAvxIfma, true},
      {"avx2", &kAvx2Kernel, kAvx2 | kFma, true},
  };
}

}  // namespace frs
