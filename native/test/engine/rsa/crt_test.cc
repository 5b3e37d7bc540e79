#include "engine/rsa/crt.h"

#include <doctest/doctest.h>

#include "engine/powers/workspace.h"
#include "test/support/kernels.h"
#include "test/support/keys.h"
#include "test/support/sabotage.h"

namespace frs::test {
namespace {

// Random blocks for one key, and their roots by OpenSSL.
class Problem {
 public:
  explicit Problem(const TestKey& key) : key_(key.load()) {
    for (unsigned i = 0; i < kMaxLanes / 2; i++) {
      const Block block = key.randomBlock();
      inputs_.push_back(fromBytes(bytesOf(block)));
      roots_.push_back(fromBytes(bytesOf(key.root(block))));
    }
  }

  // Returns which operations passed, and checks that those hold their roots and that the others released nothing.
  unsigned solve(const Kernel& kernel, unsigned count) {
    std::vector<Words> values = inputs_;
    PrivateOperation operations[kMaxLanes] = {};
    for (unsigned i = 0; i < count; i++) operations[i] = {key_.get(), &values[i]};
    const unsigned passed = privateOperations(*workspace_.open(kernel.classes[key_->sizeClass()]), operations, count);
    for (unsigned i = 0; i < count; i++)
      CHECK(isEqual(spanOf(values[i]), spanOf(((passed >> i & 1) != 0 ? roots_ : inputs_)[i])));
    return passed;
  }

 private:
  std::shared_ptr<const RsaKey> key_;
  std::vector<Words> inputs_, roots_;
  Workspace workspace_;
};

TEST_CASE("batches of every fill give OpenSSL's roots") {
  for (const auto& [p, q] : {std::pair{64, 65}, {513, 512}, {1024, 1024}, {200, 1025}, {1537, 64}, {2049, 1500}}) {
    Problem problem(TestKey(p, q));
    for (const Kernel* kernel : runnableKernels()) {
      for (unsigned count = 1; count <= kernel->lanes / 2; count++) {
        CHECK(problem.solve(*kernel, count) == (1U << count) - 1);
      }
    }
  }
}

TEST_CASE("the scalar path gives OpenSSL's roots, with and without the CRT") {
  for (const auto& [p, q] : {std::pair{64, 65}, {513, 512}, {1024, 1024}, {200, 1025}}) {
    const TestKey key(p, q);
    const KeyParts all = key.parts();
    for (const KeyParts& parts : {all, KeyParts{all.n, all.e, all.d, {}, {}, {}, {}, {}}}) {
      const Block block = key.randomBlock();
      Words value = fromBytes(bytesOf(block));
      CHECK(privateOperationScalar(RsaKey(parts), value));
      CHECK(isEqual(spanOf(value), spanOf(fromBytes(bytesOf(key.root(block))))));
    }
  }
}

TEST_CASE("a fault at any step in one lane is never released, and spares the other operations") {
  constexpr unsigned kSteps = 60;
  Problem problem(TestKey(256, 256));
  for (const Kernel* kernel : runnableKernels()) {
    const unsigned count = kernel->lanes / 2;
    for (const Sabotage::Kind kind : {Sabotage::kFlipBit, Sabotage::kClear}) {
      unsigned caught = 0;
      for (unsigned step = 0; step < kSteps; step++) {
        const unsigned lane = step % kernel->lanes;
        const unsigned failed = ~problem.solve(sabotaged(*kernel, {kind, lane, step}), count) & ((1U << count) - 1);
        CHECK((failed & ~(1U << lane / 2)) == 0);
        caught += failed != 0 ? 1 : 0;
        // The steps must outlast the operation, or a new one would go untested.
        if (step == kSteps - 1) CHECK(failed == 0);
      }
      // A few faults are harmless: another random number blinds just as well.
      CHECK(caught >= kSteps - 12);
    }
  }
}

}  // namespace
}  // namespace frs::test
