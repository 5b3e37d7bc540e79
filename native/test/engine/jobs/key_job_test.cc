// Key generation through the addon's entries.
#include "engine/jobs/key_job.h"

#include <doctest/doctest.h>

#include <cstring>

#include "test/support/kernels.h"
#include "test/support/openssl.h"
#include "test/support/operations.h"
#include "test/support/remains.h"
#include "test/support/rig.h"

namespace frs::test {
namespace {

constexpr std::size_t kPrimeWords = 8;

std::unique_ptr<Job> makeKeyJob() { return std::make_unique<KeyJob>(2 * kPrimeWords * kWordBits, 65537); }

template <class Test>
void onEverySearchPath(Test test) {
  for (const Kernel* kernel : batchKernels()) {
    for (const Entry entry : {Entry::kSubmit, Entry::kRunNow}) {
      const Path path{Way::kSharedBatch, entry, kernel};
      INFO(path.name());
      test(path);
    }
  }
}

std::array<Words, 2> primesOf(const std::vector<Task>& tasks) {
  const Words key = fromBytes(bytesOf(resultOf(*tasks[0].job)));
  REQUIRE(key.size() == 9 * kPrimeWords);
  return {resized({&key[4 * kPrimeWords], kPrimeWords}, kPrimeWords),
          resized({&key[3 * kPrimeWords], kPrimeWords}, kPrimeWords)};
}

TEST_CASE("a new key's primes are bytes from OpenSSL's private generator") {
  onEverySearchPath([](const Path& path) {
    std::set<Word> drawn;
    Interposer recorder;
    recorder.random = [&, generate = repeatableRandom(1)](unsigned char* bytes, std::size_t size, unsigned strength) {
      generate(bytes, size, strength);
      Words words(size / sizeof(Word));
      std::memcpy(words.data(), bytes, size);
      drawn.insert(words.begin(), words.end());
      return true;
    };
    Rig rig(path, {});
    for (Words& prime : primesOf(rig.run(makeKeyJob))) {
      // The lowest and the highest bit are set afterwards.
      for (const Word word : prime)
        CHECK(drawn.count(word) + drawn.count(word ^ 1) + drawn.count(word ^ Word{1} << 63) == 1);
    }
  });
}

TEST_CASE("Miller-Rabin's bases are from that generator too") {
  static std::set<Words> bases;
  onEverySearchPath([](const Path& path) {
    const auto basesWith = [&](unsigned seed) {
      bases.clear();
      // The candidates, which ask for a strength, stay the same.
      Interposer seeded;
      seeded.random = [candidates = repeatableRandom(1), others = repeatableRandom(seed)](auto bytes, auto size,
                                                                                          auto strength) {
        return (strength > 0 ? candidates : others)(bytes, size, strength);
      };
      Rig rig(path, {});
      rig.sabotage({Sabotage::kNone, 0, 0, [](Span base) { bases.insert(resized(base, base.count)); }});
      rig.run(makeKeyJob);
      return bases;
    };
    const std::set<Words> first = basesWith(2);
    CHECK(first.size() >= 20);
    for (const Words& base : basesWith(3)) CHECK(first.count(base) == 0);
  });
}

TEST_CASE("a search asks the generator for the key's strength, and ends where it has less") {
  for (const auto& [bits, strength] : {std::pair{1024, 80U}, {2048, 112U}, {2176, 128U}, {4096, 152U}, {8192, 200U}}) {
    onEverySearchPath([bits = bits, strength = strength](const Path& path) {
      unsigned asked = 0;
      Interposer weak;
      weak.random = [&](unsigned char*, std::size_t, unsigned wanted) {
        asked = wanted;
        return false;
      };
      Rig rig(path, {});
      CHECK(rig.run([&] { return std::make_unique<KeyJob>(bits, 65537); })[0].job->status() == Status::kInternal);
      CHECK(asked == strength);
    });
  }
}

TEST_CASE("a search with a stuck generator ends with no key") {
  const Words prime = randomPrime(kPrimeWords);
  for (const Words& constant : {Words(kPrimeWords, 0), Words(kPrimeWords, ~Word{0}), prime}) {
    onEverySearchPath([&](const Path& path) {
      std::size_t calls = 0;
      Interposer stuck;
      stuck.random = [&](unsigned char* bytes, std::size_t size, unsigned) {
        for (std::size_t i = 0; i < size; i += sizeof(Word))
          std::memcpy(bytes + i, &constant[i / sizeof(Word) % kPrimeWords], sizeof(Word));
        return ++calls < 10000;
      };
      Rig rig(path, {});
      CHECK(rig.run(makeKeyJob)[0].job->status() == (constant == prime ? Status::kDeclined : Status::kInternal));
      CHECK(calls < 10000);
    });
  }
}

TEST_CASE("a kernel that keeps failing, or that calls everything prime, gives no key") {
  for (const Sabotage::Kind kind : {Sabotage::kEveryPower, Sabotage::kPowersAreOne}) {
    onEverySearchPath([&](const Path& path) {
      Rig rig(path, {});
      rig.sabotage({kind, 1});
      CHECK(rig.run(makeKeyJob)[0].job->status() == Status::kDeclined);
      CHECK(rig.counters().faults >= 3);
    });
  }
}

TEST_CASE("a search leaves no piece of a prime in a register or on the stack" * doctest::skip(kSanitized) *
          doctest::description("not under sanitizers")) {
  onEverySearchPath([](const Path& path) {
    Rig rig(path, {});
    Remains remains;
    for (const Words& prime : primesOf(rig.run(makeKeyJob, [&] { remains.collect(); })))
      CHECK(remains.piecesOf(spanOf(prime)) == 0);
  });
}

}  // namespace
}  // namespace frs::test
