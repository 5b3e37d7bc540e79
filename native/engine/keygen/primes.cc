#include "engine/keygen/primes.h"

#include <stdexcept>

#include "engine/numbers/divisors.h"
#include "engine/numbers/modulus.h"
#include "engine/powers/lanes.h"

namespace frs {
namespace {

constexpr Word kTopBit = Word{1} << (kWordBits - 1);
// sqrt(2)·2^63, rounded down.
constexpr Word kRootOfTwo = 0xb504f333f9de6484;

// Odd primes whose product fits a word.
struct PrimeGroup {
  // A word w is a multiple of an odd p just where w·(1/p) mod 2^64 is at most the largest quotient.
  struct Prime {
    Word inverse, largestQuotient;
  };

  Word product = 1;
  Word inverse = 1;
  std::vector<Prime> primes;
};

const std::vector<PrimeGroup>& primeGroups() {
  // Never destroyed, as a worker may use it while the process exits.
  static const auto* const groups = [] {
    constexpr Word kLimit = 1 << 16;
    auto* list = new std::vector<PrimeGroup>(1);
    std::vector<bool> composite(kLimit);
    for (Word p = 3; p < kLimit; p += 2) {
      if (composite[p]) continue;
      for (Word multiple = p * p; multiple < kLimit; multiple += 2 * p) composite[multiple] = true;
      if (list->back().product > ~Word{0} / p) list->emplace_back();
      PrimeGroup& group = list->back();
      group.primes.push_back({inverseOfWord(p), ~Word{0} / p});
      group.product *= p;
      group.inverse *= inverseOfWord(p);
    }
    return list;
  }();
  return *groups;
}

// SP 800-56B's estimates (appendix D). A length between two takes the greater.
unsigned securityStrength(std::size_t modulusBits) {
  constexpr std::size_t kStrengths[][2] = {{1024, 80}, {2048, 112}, {3072, 128}, {4096, 152}, {6144, 176}};
  for (const auto& [bits, strength] : kStrengths) {
    if (modulusBits <= bits) return unsigned(strength);
  }
  return 200;
}

// Gives each lane its candidate as the modulus, and puts R in a register.
void loadCandidates(Batch& batch, Register one, const Words* candidates, unsigned count) {
  Words radixes[kMaxLanes];
  for (unsigned i = 0; i < count; i++)
    radixes[i] = Modulus(spanOf(candidates[i]), candidates[i].size() * kWordBits).powerOfTwo(batch.radixBits());
  batch.setModuli(gather(count, [&](unsigned i) { return spanOf(candidates[i]); }).data());
  batch.load(one, gather(count, [&](unsigned i) { return spanOf(radixes[i]); }).data());
}

}  // namespace

Words Candidates::next(std::size_t words) {
  constexpr std::size_t kDrawnAtOnce = 32;
  // The standard allows a whole search 5 draws for each bit of the modulus. Over 1 in 20 gets through here, so a sound
  // generator never comes near that.
  const std::size_t modulusBits = 2 * words * kWordBits;
  for (std::size_t draws = 0; draws < 5 * modulusBits; draws++) {
    if (used_ + words > random_.size()) {
      random_ = randomWords(kDrawnAtOnce * words, securityStrength(modulusBits));
      used_ = 0;
    }
    Word* candidate = &random_[used_];
    used_ += words;
    candidate[0] |= 1;
    candidate[words - 1] |= kTopBit;
    // Miller-Rabin below looks for the power of two in w - 1 within one word. That leaves out one number in 2^63.
    const Word one = 1;
    const Word suits = isLess({&kRootOfTwo, 1}, {&candidate[words - 1], 1}) & isLess({&one, 1}, {candidate, 1});
    if (declassify(suits) && !hasSmallFactor({candidate, words})) return resized({candidate, words}, words);
  }
  throw std::runtime_error("the random generator is stuck");
}

// A prime p saves one power in p, so it is worth trying while p is below the ratio of a power's time to its own. That
// ratio grows with the square of the width.
bool hasSmallFactor(Span candidate) {
  // Several groups at once hide the multiplications' latency.
  constexpr std::size_t kAbreast = 4;
  const std::vector<PrimeGroup>& groups = primeGroups();
  const std::size_t count = std::min(groups.size(), candidate.count * candidate.count * 3 / 4);
  for (std::size_t first = 0; first + kAbreast <= count; first += kAbreast) {
    // Each word is cancelled by a multiple of the product. What is left has the candidate's factors in the product.
    Word rest[kAbreast] = {};
    for (std::size_t i = 0; i < candidate.count; i++) {
#pragma GCC unroll 4
      for (std::size_t k = 0; k < kAbreast; k++) {
        const PrimeGroup& group = groups[first + k];
        Word borrow = 0;
        const Word multiple = subtractWithBorrow(candidate.words[i], rest[k], borrow) * group.inverse;
        rest[k] = Word(Wide{multiple} * group.product >> kWordBits) + borrow;
      }
    }
    Word coprime = 1;
    for (std::size_t k = 0; k < kAbreast; k++) {
      for (const PrimeGroup::Prime& prime : groups[first + k].primes) {
        Word above = 0;
        subtractWithBorrow(prime.largestQuotient, rest[k] * prime.inverse, above);
        coprime &= above;
      }
    }
    if (!declassify(coprime)) return true;
  }
  return false;
}

unsigned passFermat(Batch& batch, const Words* candidates, unsigned count) {
  enum Slot : std::uint8_t { kOne, kValue };
  loadCandidates(batch, kOne, candidates, count);
  std::size_t words = 0;
  for (unsigned i = 0; i < count; i++) words = std::max(words, candidates[i].size());
  // 2^w = 2 says the same of an odd w.
  const LaneSpans exponents = gather(count, [&](unsigned i) { return spanOf(candidates[i]); });
  batch.powerOfTwo(kValue, kOne, exponents.data(), words * kWordBits);  // 2^w·R
  batch.reduce(kValue, kValue);                                         // 2^w
  const LaneWords powers(batch, kValue, words);
  const Word two = 2;
  unsigned passed = 0;
  for (unsigned i = 0; i < count; i++) passed |= unsigned(declassify(isEqual(powers.span(i), {&two, 1}))) << i;
  return passed;
}

// With w - 1 = 2^a·m for an odd m, a base b passes where b^m = 1, or b^(m·2^j) = -1 for some j < a. As a is secret,
// this looks at every j up to 62. No further one can give -1: that needs every factor of w, and so w, to be 1 mod
// 2^(j+1).
bool passesMillerRabin(Batch& batch, const Words& candidate) {
  enum Slot : std::uint8_t { kOne, kValue, kPlain };
  const std::size_t words = candidate.size();
  loadCandidates(batch, kOne, &candidate, 1);
  Words minusOne = candidate;
  decrement(minusOne);
  const Words odd = oddPart(spanOf(minusOne));

  // Reduced from twice the width, these are uniform to well within 2^-256. Any number is the Montgomery form of
  // another.
  const std::size_t wide = 2 * words - 1;
  const Words random = randomWords(batch.lanes() * wide);
  batch.loadReduced(kValue,
                    gather(batch.lanes(), [&](unsigned lane) { return Span{&random[lane * wide], wide}; }).data());
  batch.power(kValue, kValue, kOne, gather(1, [&](unsigned) { return spanOf(odd); }).data(),
              words * kWordBits);  // b^m·R

  const Word one = 1;
  Word passed[kMaxLanes] = {};
  for (unsigned j = 0; j < kWordBits - 1; j++) {
    batch.reduce(kPlain, kValue);  // b^(m·2^j)
    const LaneWords values(batch, kPlain, words);
    for (unsigned lane = 0; lane < batch.lanes(); lane++) {
      if (j == 0) passed[lane] = isEqual(values.span(lane), {&one, 1});
      passed[lane] |= isEqual(values.span(lane), spanOf(minusOne));
    }
    batch.square(kValue, kValue);
  }
  Word all = 1;
  for (unsigned lane = 0; lane < batch.lanes(); lane++) all &= passed[lane];
  return declassify(all);
}

// FIPS 186-5 asks for at most 5 rounds (table B.1), and has no primes below 1024 bits; those get twice as many.
unsigned millerRabinRounds(std::size_t bits) { return bits >= 1024 ? 5 : 10; }

}  // namespace frs
