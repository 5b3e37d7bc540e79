// Defences that no result shows: without any one of them, every signature would still be right.
#include <doctest/doctest.h>

#include <set>

#include "engine/powers/lanes.h"
#include "engine/rsa/crt.h"
#include "engine/rsa/scalar_batch.h"
#include "test/support/keys.h"

namespace frs::test {
namespace {

// Keeps what the secret exponent is applied to.
class WatchedBatch final : public ScalarBatch {
 public:
  WatchedBatch(const RsaKey& key, std::set<Words>& bases)
      : ScalarBatch(key), words_(key.factorWords()), bases_(bases) {}

  void power(Register out, Register base, Register one, const Span* exponents, std::size_t bits) override {
    const LaneWords values(*this, base, words_);
    for (unsigned lane = 0; lane < lanes(); lane++) bases_.insert(resized(values.span(lane), words_));
    ScalarBatch::power(out, base, one, exponents, bits);
  }

 private:
  std::size_t words_;
  std::set<Words>& bases_;
};

TEST_CASE("the secret exponent never meets the same value twice for one message") {
  constexpr unsigned kCalls = 200;
  const TestKey source(256, 256);
  const std::shared_ptr<const RsaKey> key = source.load();
  const Block block = source.randomBlock();
  std::set<Words> bases;
  for (unsigned call = 0; call < kCalls; call++) {
    WatchedBatch batch(*key, bases);
    Words value = fromBytes(bytesOf(block));
    const PrivateOperation operation{key.get(), &value};
    REQUIRE(privateOperations(batch, &operation, 1) == 1);
  }
  CHECK(bases.size() == 2 * kCalls);
}

// Adds q to the root modulo q, as a lost final subtraction would. For the root 1, Garner's formula then gives n + 1.
class UnreducedBatch final : public ScalarBatch {
 public:
  explicit UnreducedBatch(const RsaKey& key) : ScalarBatch(key), q_(key.factor(1).modulus.span()) {}

  void store(Word* const* out, std::size_t count, Register a) override {
    ScalarBatch::store(out, count, a);
    if (stores_++ > 0) return;
    const Word one = 1;
    Words sum(count + 1);
    multiplyAdd(sum.data(), q_, {&one, 1}, {out[1], count});
    std::copy_n(sum.data(), count, out[1]);
  }

 private:
  Span q_;
  unsigned stores_ = 0;
};

TEST_CASE("a result that is right modulo n, but not below n, is not released") {
  const std::shared_ptr<const RsaKey> key = TestKey(250, 250).load();
  UnreducedBatch batch(*key);
  Words value{1};
  const PrivateOperation operation{key.get(), &value};
  CHECK(privateOperations(batch, &operation, 1) == 0);
  CHECK(value == Words{1});
}

}  // namespace
}  // namespace frs::test
