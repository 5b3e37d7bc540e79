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
  const auto modulus = std::make_shared<const Modulus>(spanOf(fromBytes(parts.n)));
  const std::pair<MakeJob, Block> cases[] = {
      {[&] { return std::make_unique<PowerJob>(wordsOf(base), fromBytes(parts.d), fromBytes(parts.n)); },
       key.root(base)},
      {[&] { return std::make_unique<ShortPowerJob>(wordsOf(base), 65537, 17, modulus); }, key.publicPower(base)}};
  for (const auto& [make, answer] : cases) {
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
