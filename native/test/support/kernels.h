#pragma once

#include <vector>

#include "engine/dispatch/dispatch.h"
#include "engine/system/cpu.h"

namespace frs::test {

// Where a program is linked with test/avxifma_emulator.cc.
[[gnu::weak]] unsigned emulatedFlags();

// The SIMD back ends that this CPU can run, best first.
inline std::vector<Backend> runnableBackends() {
  std::vector<Backend> runnable;
  const unsigned flags = cpuFlags() | (emulatedFlags != nullptr ? emulatedFlags() : 0);
  for (const Backend& backend : simdBackends()) {
    if ((backend.neededFlags & ~flags) == 0) runnable.push_back(backend);
  }
  return runnable;
}

inline std::vector<const Kernel*> batchKernels() {
  std::vector<const Kernel*> kernels;
  for (const Backend& backend : runnableBackends()) kernels.push_back(backend.kernel);
  return kernels;
}

// Their kernels, and the pair kernels of those that have one.
inline std::vector<const Kernel*> runnableKernels() {
  std::vector<const Kernel*> kernels;
  for (const Backend& backend : runnableBackends()) {
    kernels.push_back(backend.kernel);
    if (backend.kernel->pair != nullptr) kernels.push_back(backend.kernel->pair);
  }
  return kernels;
}

inline unsigned classesOf(const Kernel& kernel) {
  unsigned count = 0;
  while (count < kSizeClasses && kernel.classes[count].open != nullptr) count++;
  return count;
}

}  // namespace frs::test
