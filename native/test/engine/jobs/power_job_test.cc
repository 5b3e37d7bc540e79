#include "engine/jobs/power_job.h"

#include <doctest/doctest.h>

#include "test/support/kernels.h"
#include "test/support/openssl.h"
#include "test/support/operations.h"
#include "test/support/rig.h"

namespace frs::test {
namespace {

TEST_CASE("a power is right on every route, and needs no randomness") {
  const TestKey key(256, 256);
  const Block base = key.randomBlock();
  const KeyParts parts = key.parts();
  for (const auto& [exponent, answer] : {std::pair{parts.d, key.root(base)}, {parts.e, key.publicPower(base)}}) {
    const MakeJob make = [&, exponent = exponent] {
      return std::make_unique<PowerJob>(bytesOf(base), exponent, parts.n);
    };
    for (const Path& path : pathsFor(batchKernels(), 1)) {
      INFO(path.name());
      Rig rig(path, make);
      Interposer dry;
      dry.random = [](auto...) { return false; };
      for (const Task& task : rig.run(make)) CHECK(resultOf(*task.job) == answer);
      CHECK(rig.tookTheWay());
    }
  }
}

}  // namespace
}  // namespace frs::test
