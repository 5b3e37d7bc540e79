#pragma once

#include <vector>

#include "engine/cpu.h"
#include "engine/dispatch.h"

namespace frs::test {

// The SIMD back ends that this CPU can run, best first.
inline std::vector<Backend> runnableBackends() {
  std::vector<Backend> runnable;
  for (const Backend& backend : simdBackends()) {
    if ((backend.neededFlags & ~cpuFlags()) == 0) runnable.push_back(backend);
  }
  return runnable;
}

}  // namespace frs::test
