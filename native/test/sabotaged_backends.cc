// Takes the place of engine/dispatch/backends.cc in a test build of the addon.
// The CPU's best back end goes wrong in the way that the environment variable SABOTAGE names.
#define simdBackends shippedBackends
#include "engine/dispatch/backends.cc"  // NOLINT(bugprone-suspicious-include): the list itself, under another name
#undef simdBackends

#include <cstdlib>
#include <map>

#include "test/support/sabotage.h"

namespace frs {

std::vector<Backend> simdBackends() {
  using test::Sabotage;
  static const std::vector<Backend> backends = [] {
    const std::map<std::string, Sabotage::Kind> kinds = {{"every-power", Sabotage::kEveryPower},
                                                         {"long-powers", Sabotage::kLongPowers},
                                                         {"branch", Sabotage::kBranch},
                                                         {"address", Sabotage::kAddress}};
    const char* name = std::getenv("SABOTAGE");
    std::vector<Backend> list = shippedBackends();
    for (Backend& backend : list) {
      if (name == nullptr || (backend.neededFlags & ~cpuFlags()) != 0) continue;
      backend.kernel = &test::sabotaged(*backend.kernel, {kinds.at(name), 2});
      break;
    }
    return list;
  }();
  return backends;
}

}  // namespace frs
