#include "engine/dispatch/dispatch.h"

#include "engine/dispatch/trials.h"
#include "engine/system/cpu.h"

namespace frs {
namespace {

std::string listOf(unsigned flags) {
  std::string list;
  for (const std::string& name : flagNames(flags)) list += (list.empty() ? "" : ", ") + name;
  return list;
}

unsigned missingFlags(const Backend& backend) { return backend.neededFlags & ~cpuFlags(); }

// Empty where the back end can be used.
std::string objectionTo(const Backend& backend, Tested tested) {
  const std::string name = backend.name;
  if (missingFlags(backend) != 0) return name + " needs " + listOf(missingFlags(backend)) + ", which this CPU lacks";
  const Kernel& kernel = *backend.kernel;
  const bool passes = tested == Tested::kAll ? passesKnownAnswers(kernel) : passesKnownAnswers(kernel, 0);
  return passes ? "" : name + " failed its known-answer test";
}

}  // namespace

std::vector<std::string> availableBackends(const std::vector<Backend>& candidates) {
  std::vector<std::string> names;
  for (const Backend& backend : candidates) {
    if (missingFlags(backend) == 0) names.emplace_back(backend.name);
  }
  names.emplace_back(kScalarBackend.name);
  return names;
}

Choice chooseBackend(const std::vector<Backend>& candidates, Tested tested) {
  std::string passedOver;
  for (const Backend& backend : candidates) {
    const std::string objection = objectionTo(backend, tested);
    if (objection.empty()) return {backend, "this CPU has " + listOf(backend.neededFlags) + passedOver, false, tested};
    passedOver += "; " + objection;
  }
  return {kScalarBackend, "no SIMD back end suits this CPU" + passedOver, false};
}

Choice forceBackend(const std::string& name, const std::vector<Backend>& candidates, Tested tested) {
  const char* const reason = "it was asked for by name";
  if (name == kScalarBackend.name) return {kScalarBackend, reason, true};
  for (const Backend& backend : candidates) {
    if (name != backend.name) continue;
    if (const std::string objection = objectionTo(backend, tested); !objection.empty())
      throw BackendUnavailable(objection);
    return {backend, reason, true, tested};
  }
  throw BackendUnavailable("there is no back end named " + name);
}

}  // namespace frs
