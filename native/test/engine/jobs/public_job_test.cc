#include "engine/jobs/public_job.h"

#include <doctest/doctest.h>

#include "test/support/kernels.h"
#include "test/support/operations.h"
#include "test/support/rig.h"

namespace frs::test {
namespace {

TEST_CASE("on every route, only the right block verifies, and a fault gives no false yes") {
  const TestKey source(256, 256);
  const auto key = std::make_shared<const PublicKey>(source.parts().n, source.parts().e);
  const std::string digestInfo(35, 'd');
  Block block(64, 0xff);
  block[0] = block[28] = 0;
  block[1] = 1;
  std::copy(digestInfo.begin(), digestInfo.end(), &block[29]);
  const Block good = source.root(block);
  block[7] = 0xfe;
  const Block bad = source.root(block);

  for (const Path& path : pathsFor(batchKernels(), 1)) {
    for (const bool startsGood : {true, false}) {
      INFO(path.name());
      bool isGood = startsGood;
      const MakeJob make = [&] {
        return std::make_unique<VerificationJob>(key, bytesOf(std::exchange(isGood, !isGood) ? good : bad), digestInfo,
                                                 std::nullopt);
      };
      Rig rig(path, make), faulty(path, make);
      const std::vector<Task>& tasks = rig.run(make);
      for (std::size_t i = 0; i < tasks.size(); i++)
        CHECK(tasks[i].job->status() == ((i % 2 == 0) == startsGood ? Status::kOk : Status::kBadPadding));
      CHECK(rig.tookTheWay());

      // The second call is the load of R^2, which every later step depends on.
      isGood = false;
      faulty.sabotage({Sabotage::kClear, 0, 1});
      CHECK(faulty.run(make)[0].job->status() == Status::kBadPadding);
    }
  }
}

}  // namespace
}  // namespace frs::test
