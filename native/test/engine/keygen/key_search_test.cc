#include "engine/keygen/key_search.h"

#include <doctest/doctest.h>

#include <algorithm>

#include "engine/numbers/modulus.h"
#include "engine/powers/workspace.h"
#include "test/support/kernels.h"
#include "test/support/keys.h"
#include "test/support/sabotage.h"

namespace frs::test {
namespace {

constexpr Word kE = 65537;
constexpr std::size_t kWords = 8;

Workspace::OpenBatch open(Workspace& workspace, const Kernel& kernel) {
  return workspace.open(kernel.classes[sizeClassOf(kWords * kWordBits)]);
}

// Does all the work on one candidate.
void offer(KeySearch& search, Batch& batch, const Words& candidate, Counters& counters) {
  search.offer(candidate);
  while (search.hasOffers()) search.advance(batch, counters);
}

// With one lane's rounds not counted.
unsigned millerRabinBatches(std::size_t bits, unsigned lanes) {
  unsigned batches = 0;
  for (size_t rounds = 0; rounds < millerRabinRounds(bits); rounds += lanes - 1) batches++;
  return batches;
}

// p·(2p - 1) for primes with p = 3 mod 4, which passes a quarter of all rounds: no composite passes more.
const Words& worstComposite() {
  static const Words composite = [] {
    for (;;) {
      // p is near 0.56·2^256, so that the product has all 512 bits.
      Words p = randomWords(kWords / 2);
      p.back() = Word{9} << 60;
      p[0] |= 3;
      Words q = resized(spanOf(p), p.size() + 1);
      addIf(1, q, Words(q));
      decrement(q);
      if (isPrime(p) && isPrime(q)) return resized(spanOf(product(spanOf(p), spanOf(q))), kWords);
    }
  }();
  return composite;
}

TEST_CASE("the sieve finds small factors, and passes primes") {
  const Words prime = randomPrime(kWords);
  CHECK_FALSE(hasSmallFactor(spanOf(prime)));
  for (const Word factor : {3, 5, 53, 59, 257, 1999})
    CHECK(hasSmallFactor(spanOf(product(spanOf(prime), {&factor, 1}))));
}

TEST_CASE("candidates are odd, in the standard's range, and share no word") {
  Candidates source;
  std::vector<Word> all;
  for (int i = 0; i < 300; i++) {
    const Words candidate = source.next(kWords);
    CHECK(candidate[0] % 2 == 1);
    CHECK(bitLengthVarTime(spanOf(product(spanOf(candidate), spanOf(candidate)))) == 2 * kWords * kWordBits);
    all.insert(all.end(), candidate.begin(), candidate.end());
  }
  std::sort(all.begin(), all.end());
  CHECK(std::adjacent_find(all.begin(), all.end()) == all.end());
}

TEST_CASE("Miller-Rabin passes primes whatever power of two divides p - 1, and Fermat's test tells lanes apart") {
  Workspace workspace;
  for (const unsigned twos : {1, 2, 3, 17, 62}) {
    const Words prime = randomPrime(kWords, Word{2} << twos, (Word{1} << twos) + 1);
    const Words mixed[] = {prime, product(spanOf(randomPrime(kWords / 2)), spanOf(randomPrime(kWords / 2)))};
    for (const Backend& backend : runnableBackends()) {
      CHECK(passesMillerRabin(*open(workspace, *backend.kernel), prime));
      CHECK(passFermat(*open(workspace, *backend.kernel), mixed, 2) == 0b01);
    }
  }
}

TEST_CASE("a lane that calls every number prime lets no composite through") {
  Workspace workspace;
  for (const Backend& backend : runnableBackends()) {
    CHECK(millerRabinBatches(1024, backend.lanes()) * (backend.lanes() - 1) >= 5);
    for (unsigned lane = 0; lane < backend.lanes(); lane++) {
      Counters counters;
      KeySearch search(1024, kE);
      offer(search, *open(workspace, sabotaged(*backend.kernel, {Sabotage::kPowersAreOne, lane})), worstComposite(),
            counters);
      CHECK(counters.faults == 1);
    }
  }
}

TEST_CASE("each lane has a base of its own") {
  Workspace workspace;
  for (const Backend& backend : runnableBackends()) {
    // With one base for all, 100 of these would pass. With four or more, under 2 do on average.
    unsigned passed = 0;
    for (int i = 0; i < 400; i++)
      passed += passesMillerRabin(*open(workspace, *backend.kernel), worstComposite()) ? 1 : 0;
    CHECK(passed < 20);
  }
}

TEST_CASE("primes that break the standard's conditions are passed over") {
  const Words p = randomPrime(kWords, kE * 2, 3), q = randomPrime(kWords, kE * 2, 3);
  Words close = p;
  close[kWords - 2] ^= Word{1} << 27;
  do {
    close[0] += 2 * kE;
  } while (!isPrime(close));

  Workspace workspace;
  for (const Backend& backend : runnableBackends()) {
    const Workspace::OpenBatch batch = open(workspace, *backend.kernel);
    Counters counters;
    KeySearch search(1024, kE);
    for (const Words& prime : {randomPrime(kWords, kE * 2, 1), p, p, close}) offer(search, *batch, prime, counters);
    CHECK(search.key().empty());
    offer(search, *batch, q, counters);
    REQUIRE(search.key().size() == 9 * kWords);
    CHECK(isEqual({&search.key()[7 * kWords], 2 * kWords}, spanOf(product(spanOf(p), spanOf(q)))));
    CHECK(counters.faults == 0);
  }
}

TEST_CASE("a key whose d is too small is not released") {
  // p - 1 = 2·g·a and q - 1 = 2·g·b, for a small a and b. Then d is below 2·g·a·b, and a large e makes it far smaller.
  const BignumContext context = newContext();
  Words shared = randomWords(kWords);
  shared.back() = Word{1} << 46;
  shared[0] |= 1;
  std::vector<Words> primes;
  for (Word factor = 0x30002; primes.size() < 2; factor += 2) {
    Words candidate = resized(spanOf(product(spanOf(shared), {&factor, 1})), kWords);
    candidate[0] |= 1;
    if (isPrime(candidate)) primes.push_back(candidate);
  }
  const Bignum order = toBignum(), gcd = toBignum(), a = toBignum(spanOf(primes[0])), b = toBignum(spanOf(primes[1]));
  BN_sub_word(a.get(), 1);
  BN_sub_word(b.get(), 1);
  BN_gcd(gcd.get(), a.get(), b.get(), context.get());
  BN_mul(order.get(), a.get(), b.get(), context.get());
  BN_div(order.get(), nullptr, order.get(), gcd.get(), context.get());
  // d = (1 + k·order)/e, and the order is below 2^530, so any e over 2^18·k will do.
  Word e = (Word{1} << 24) + 1;
  const auto hasSmallK = [&] {
    const Word rest = BN_mod_word(order.get(), e);
    for (Word k = 1; k <= e >> 19; k++) {
      if ((1 + k * rest) % e == 0) return true;
    }
    return false;
  };
  while (!hasSmallK()) e += 2;

  Workspace workspace;
  for (const Backend& backend : runnableBackends()) {
    Counters counters;
    KeySearch search(1024, e);
    for (const Words& prime : primes) offer(search, *open(workspace, *backend.kernel), prime, counters);
    CHECK(counters.batches == 2 * millerRabinBatches(512, backend.lanes()));
    CHECK(search.key().empty());
  }
}

TEST_CASE("a key that fails its pairwise test is not released") {
  const Words p = randomPrime(kWords, kE * 2, 3), q = randomPrime(kWords, kE * 2, 3);
  Workspace workspace;
  for (const Backend& backend : runnableBackends()) {
    // The last steps of the last offer are the pairwise test's.
    unsigned caughtLate = 0;
    const unsigned batches = millerRabinBatches(512, backend.lanes());
    for (unsigned step = 190 * batches; step < 200 * batches + 40; step += 3) {
      Counters counters;
      KeySearch search(1024, kE);
      offer(search, *open(workspace, *backend.kernel), p, counters);
      offer(search, *open(workspace, sabotaged(*backend.kernel, {Sabotage::kFlipBit, 1, step})), q, counters);
      CHECK(search.key().empty() == (counters.faults == 1));
      caughtLate += counters.faults == 1 && counters.batches == 2 * batches + 1 ? 1 : 0;
    }
    CHECK(caughtLate > 0);
  }
}

}  // namespace
}  // namespace frs::test
