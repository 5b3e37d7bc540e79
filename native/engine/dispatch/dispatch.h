// Chooses a back end. No kernel is entered before the CPU is known to have its instructions.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#include "kernel/batch.h"

namespace frs {

struct Backend {
  const char* name;
  const Kernel* kernel;  // null for `scalar`
  unsigned neededFlags;
  // Whether its full batches lose to single operations on some CPUs, so that even they must be measured.
  bool mayLose;

  unsigned lanes() const { return kernel != nullptr ? kernel->lanes : 1; }
};

inline constexpr Backend kScalarBackend = {"scalar", nullptr, 0, false};

// Lists the SIMD back ends, best first.
std::vector<Backend> simdBackends();

// Which size classes get their known-answer test when a back end is chosen. All of them take a few milliseconds, which
// a short-lived program would feel. Only an Engine can take a choice with the smallest: it tests each class on first
// use.
enum class Tested : std::uint8_t { kAll, kSmallest };

struct Choice {
  Backend backend = kScalarBackend;
  std::string reason;
  // A back end that was asked for by name takes any two calls that can share a batch, whether or not that is faster.
  bool forced = false;
  Tested tested = Tested::kAll;
};

class BackendUnavailable : public std::invalid_argument {
  using invalid_argument::invalid_argument;
};

// The names that this CPU can run, best first, ending with `scalar`.
std::vector<std::string> availableBackends(const std::vector<Backend>& candidates = simdBackends());

// The best back end that the CPU has and that passes its known-answer test.
Choice chooseBackend(const std::vector<Backend>& candidates = simdBackends(), Tested tested = Tested::kAll);

// Throws BackendUnavailable, which names the back end and what stands against it.
Choice forceBackend(const std::string& name, const std::vector<Backend>& candidates = simdBackends(),
                    Tested tested = Tested::kAll);

}  // namespace frs
