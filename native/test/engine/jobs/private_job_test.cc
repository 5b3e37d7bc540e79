// Each private operation on each route, through each of the addon's entries.
#include <doctest/doctest.h>

#include "engine/rsa/crt.h"
#include "engine/rsa/two_threads.h"
#include "test/support/kernels.h"
#include "test/support/openssl.h"
#include "test/support/operations.h"
#include "test/support/remains.h"
#include "test/support/rig.h"

namespace frs::test {
namespace {

const TestKey& source() {
  static const TestKey key(256, 256);
  return key;
}

// As OpenSSL might, and as lazy binding does with registers.
void spillModulus(BIGNUM* /*result*/, const BIGNUM* /*base*/, const BIGNUM* modulus) {
  alignas(Word) unsigned char stack[4096];
  BN_bn2lebinpad(modulus, stack, BN_num_bytes(modulus));
  asm volatile("" : : "m"(stack));
}

// Calls test(path, make, answer).
template <class Test>
void onEveryPath(Test test, const TestKey& from = source()) {
  const std::shared_ptr<const RsaKey> key = from.load();
  for (const PrivateCase& each : privateCases(from)) {
    for (const Path& path : pathsFor(batchKernels(), 2)) {
      INFO(std::string(each.name), " on ", path.name());
      test(path, [&] { return each.jobFor(key); }, each.answer);
    }
  }
}

TEST_CASE("every private operation is right on every route") {
  onEveryPath([](const Path& path, const MakeJob& make, const Block& answer) {
    Rig rig(path, make);
    for (const Task& task : rig.run(make)) CHECK(resultOf(*task.job) == answer);
    CHECK(rig.tookTheWay());
  });
}

TEST_CASE("a fault in a kernel is counted, and the operation is computed again") {
  onEveryPath([](const Path& path, const MakeJob& make, const Block& answer) {
    for (unsigned lane = 0; lane < 2 && path.kernel != nullptr; lane++) {
      Rig rig(path, make);
      rig.sabotage({Sabotage::kEveryPower, lane});
      for (const Task& task : rig.run(make)) CHECK(resultOf(*task.job) == answer);
      CHECK(rig.counters().faults == 1);
    }
  });
}

TEST_CASE("no route releases a result where either half is faulty every time") {
  onEveryPath([](const Path& path, const MakeJob& make, const Block& /*answer*/) {
    for (const unsigned half : {0, 1}) {
      const Bignum prime = toBignum(source().load()->factor(half).modulus.span());
      Rig rig(path, make);
      rig.sabotage({Sabotage::kEveryPower, half});
      Interposer faulty;
      faulty.afterPower = [&](BIGNUM* result, const BIGNUM*, const BIGNUM* modulus) {
        if (BN_cmp(modulus, prime.get()) == 0) BN_rshift1(result, result);
      };
      CHECK(rig.run(make)[0].job->status() == Status::kFault);
      CHECK(rig.counters().faults > 0);
      CHECK(rig.counters().twoThreadOperations == (path.way == Way::kTwoThreads ? 1 : 0));
    }
  });
}

// What the secret exponents meet in one run, with OpenSSL's generator or with a repeatable one.
std::set<Words> basesOf(const Path& path, const MakeJob& make, std::optional<unsigned> seed) {
  static std::set<Words> bases;
  bases.clear();
  Rig rig(path, make);
  rig.sabotage({Sabotage::kNone, 0, 0, [](Span base) { bases.insert(resized(base, base.count)); }});
  Interposer watcher;
  if (seed) watcher.random = repeatableRandom(*seed);
  watcher.afterPower = [](BIGNUM*, const BIGNUM* base, const BIGNUM*) {
    Words words(4);
    fromBignum(words.data(), words.size(), base);
    bases.insert(words);
  };
  const std::size_t jobs = rig.run(make).size();
  CHECK(bases.size() == 2 * jobs);
  return bases;
}

TEST_CASE("every route blinds each half afresh, by OpenSSL's private generator and nothing else") {
  onEveryPath([](const Path& path, const MakeJob& make, const Block& /*answer*/) {
    const std::set<Words> seeded = basesOf(path, make, 1), first = basesOf(path, make, {});
    CHECK(basesOf(path, make, 1) == seeded);
    for (const Words& base : basesOf(path, make, 2)) CHECK(seeded.count(base) == 0);
    for (const Words& base : basesOf(path, make, {})) CHECK(first.count(base) == 0);
  });
}

TEST_CASE("every route computes under the MXCSR that fixes the time of a multiplication, and gives the caller's back") {
  static std::set<unsigned> modes;
  const auto note = [](auto...) { modes.insert(__builtin_ia32_stmxcsr()); };
  onEveryPath([&](const Path& path, const MakeJob& make, const Block& /*answer*/) {
    modes.clear();
    Rig rig(path, make);
    rig.sabotage({Sabotage::kNone, 0, 0, note});
    Interposer watcher;
    watcher.afterPower = note;
    __builtin_ia32_ldmxcsr(0x1f80);
    rig.run(make);
    CHECK(modes == std::set<unsigned>{0x1fbf});
    // The engine's own timing may have been inexact.
    CHECK((__builtin_ia32_stmxcsr() | 0x20) == 0x1fa0);
  });
}

TEST_CASE("no route goes on without randomness") {
  onEveryPath([](const Path& path, const MakeJob& make, const Block& /*answer*/) {
    Rig rig(path, make);
    Interposer dry;
    dry.random = [](auto...) { return false; };
    for (const Task& task : rig.run(make)) CHECK(task.job->status() == Status::kInternal);
  });
}

TEST_CASE("no route leaves a piece of a prime in a register or on the stack" * doctest::skip(kSanitized) *
          doctest::description("not under sanitizers")) {
  const TestKey large(1024, 1024);
  const std::shared_ptr<const RsaKey> key = large.load();
  const auto test = [&](const Path& path, const MakeJob& make, const Block& /*answer*/) {
    Rig rig(path, make);
    Interposer careless;
    careless.afterPower = spillModulus;
    Remains remains;
    remains.collect();
    rig.run(make, [&] { remains.collect(); });
    for (const unsigned half : {0, 1}) CHECK(remains.piecesOf(key->factor(half).modulus.span()) == 0);
  };
  onEveryPath(test, large);
}

TEST_CASE("the thread that takes a half keeps no piece of its prime" * doctest::skip(kSanitized)) {
  struct AtOnce final : Helpers {
    void offer(std::shared_ptr<OfferedHalf> half) override {
      remains.collect();
      half->compute();
      remains.collect();
    }
    Remains remains;
  } helper;
  Interposer careless;
  careless.afterPower = spillModulus;
  const std::shared_ptr<const RsaKey> key = source().load();
  TwoThreadBatch batch(key, helper);
  Words value{2};
  const PrivateOperation operation{key.get(), &value};
  REQUIRE(privateOperations(batch, &operation, 1) == 1);
  CHECK(helper.remains.piecesOf(key->factor(1).modulus.span()) == 0);
}

TEST_CASE("an exception fails only the job whose it is") {
  const std::shared_ptr<const RsaKey> key = source().load();
  const PrivateCase good = privateCases(source())[1];
  PrivateCase bad = good;
  bad.padding = Padding{"no such hash", "", {}};
  for (const Kernel* kernel : batchKernels()) {
    for (const Sabotage::Kind kind : {Sabotage::kNone, Sabotage::kThrow}) {
      Rig rig({Way::kSharedBatch, Entry::kSubmit, kernel}, {});
      rig.sabotage({kind});
      unsigned made = 0;
      const std::vector<Task>& tasks = rig.run([&] { return (made++ == 0 ? bad : good).jobFor(key); });
      CHECK(tasks[0].job->status() == Status::kInternal);
      for (std::size_t i = 1; i < tasks.size(); i++) CHECK(resultOf(*tasks[i].job) == good.answer);
    }
  }
}

}  // namespace
}  // namespace frs::test
