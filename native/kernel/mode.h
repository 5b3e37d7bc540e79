// The state of MXCSR under which secrets are computed. The caller's state comes back when the object goes.
#pragma once

#include "kernel/support.h"

namespace frs::kernel {

class SecretMode {
 public:
  // It rounds to nearest and traps nothing, as the bounds of the FMA lanes require. It also has every exception flag
  // set: Intel's "MXCSR Configuration Dependent Timing" says that on some CPUs, integer vector multiplications take a
  // fixed time only under this value, and only after a fence.
  static constexpr unsigned kMxcsr = 0x1fbf;

  FRS_INLINE SecretMode() {
    asm volatile("stmxcsr %0\n\tldmxcsr %1\n\tlfence" : "=m"(saved_) : "m"(kMxcsr) : "memory");
  }
  FRS_INLINE ~SecretMode() { asm volatile("lfence\n\tldmxcsr %0" : : "m"(saved_) : "memory"); }
  SecretMode(const SecretMode&) = delete;
  SecretMode& operator=(const SecretMode&) = delete;

 private:
  unsigned saved_;
};

}  // namespace frs::kernel
