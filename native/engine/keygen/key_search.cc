#include "engine/keygen/key_search.h"

#include <utility>

#include "engine/numbers/divisors.h"
#include "engine/powers/power.h"
#include "engine/rsa/crt.h"

namespace frs {
namespace {

const Word kUnit = 1;

Words minusOne(Words number) {
  decrement(number);
  return number;
}

bool isOne(const Words& number) { return declassify(isEqual(spanOf(number), {&kUnit, 1})); }

Euclid euclidModWord(const Words& value, const Word& odd) {
  const Word rest = remainderByWord(spanOf(value), odd);
  return euclid({&rest, 1}, {&odd, 1});
}

// |p - q| > 2^(bits - 100). This asks for a bit among the top 99.
bool areFarApart(const Words& p, const Words& q) {
  Words difference = p, other = q;
  subtractIf(1, other, p);
  copyIf(subtractIf(1, difference, q), difference.data(), spanOf(other));
  const Word top[] = {difference[p.size() - 2] >> (2 * kWordBits - 99), difference.back()};
  return !declassify(isEqual({top, 2}, {}));
}

// For even numbers whose lowest words are not 0.
Words leastCommonMultiple(const Words& a, const Words& b) {
  const auto belowLowestBit = [](Word word) { return ~word & (word - 1); };
  const Word twos = (belowLowestBit(a[0]) | belowLowestBit(b[0])) + 1;
  const Words oddA = oddPart(spanOf(a)), oddB = oddPart(spanOf(b));
  const Words onlyInB = divideExactly(spanOf(oddB), spanOf(euclid(spanOf(oddA), spanOf(oddB)).gcd));
  return resized(spanOf(product(spanOf(product(spanOf(oddA), spanOf(onlyInB))), {&twos, 1})), a.size() + b.size());
}

// 1/e modulo m is (1 + k·m)/e, for the k below e that makes that exact: k = -1/m mod e.
Words inverseOfExponent(const Word& e, const Words& m) {
  const Word k = e - euclidModWord(m, e).inverse[0];
  Words multiple(m.size() + 1);
  multiplyAdd(multiple.data(), spanOf(m), {&k, 1}, {&kUnit, 1});
  return resized(spanOf(divideExactly(spanOf(multiple), {&e, 1})), m.size());
}

// The private operation by the CRT values, undone with n and e alone by OpenSSL. Its numbers are a signature's: public.
bool passesPairwiseTest(Batch& batch, const RsaKey& key) {
  const Words message = randomWords(key.modulus().count - 1);
  markPublic(message);
  Words value = message;
  const PrivateOperation operation{&key, &value};
  if (privateOperations(batch, &operation, 1) == 0) return false;
  markPublic(value);
  powerPublicVarTime({&value, key.publicExponent(), key.modulus()});
  return isEqual(spanOf(value), spanOf(message)) != 0;
}

}  // namespace

bool KeySearch::takes(std::size_t modulusBits, Word publicExponent) {
  return modulusBits >= 1024 && modulusBits <= 8192 && modulusBits % (2 * kWordBits) == 0 && publicExponent > 1 << 16 &&
         publicExponent % 2 == 1;
}

KeySearch::KeySearch(std::size_t modulusBits, Word publicExponent)
    : primeWords_(modulusBits / (2 * kWordBits)), e_(publicExponent) {}

void KeySearch::advance(Batch& batch, Counters& counters) {
  if (!q_.empty()) {
    finish(batch, counters);
  } else if (!offers_.empty()) {
    confirm(batch, counters);
  } else {
    screen(batch, counters);
  }
}

void KeySearch::offer(Words candidate) {
  if (isOne(euclidModWord(minusOne(candidate), e_).gcd)) offers_.push_back(std::move(candidate));
}

void KeySearch::screen(Batch& batch, Counters& counters) {
  const unsigned lanes = batch.lanes();
  Candidates source;
  Words candidates[kMaxLanes];
  for (unsigned lane = 0; lane < lanes; lane++) candidates[lane] = source.next(primeWords_);
  const unsigned passed = passFermat(batch, candidates, lanes);
  counters.countBatch(lanes, lanes, lanes);
  tested_ += lanes;
  for (unsigned lane = 0; lane < lanes; lane++) {
    if ((passed >> lane & 1) != 0) offer(std::move(candidates[lane]));
  }
}

void KeySearch::confirm(Batch& batch, Counters& counters) {
  Words& candidate = offers_.front();
  if (p_.empty() || areFarApart(p_, candidate)) {
    counters.countBatch(batch.lanes(), batch.lanes(), batch.lanes());
    if (!passesMillerRabin(batch, candidate)) {
      // A random composite of this size that passes Fermat's test is far rarer than a fault.
      faults_++;
      counters.countFault();
    } else {
      rounds_ += batch.lanes() - 1;
      if (rounds_ < millerRabinRounds(primeWords_ * kWordBits)) return;
      (p_.empty() ? p_ : q_) = std::move(candidate);
    }
  }
  rounds_ = 0;
  offers_.erase(offers_.begin());
}

// Where the key is not released, both primes are drawn again.
void KeySearch::finish(Batch& batch, Counters& counters) {
  // p > q, as OpenSSL and forge have it.
  const Words second = std::exchange(q_, {});
  Words p = std::exchange(p_, {}), q = second;
  const Word isReversed = isLess(spanOf(p), spanOf(q));
  copyIf(isReversed, q.data(), spanOf(p));
  copyIf(isReversed, p.data(), spanOf(second));
  const Words pOrder = minusOne(p), qOrder = minusOne(q);
  const Words d = inverseOfExponent(e_, leastCommonMultiple(pOrder, qOrder));
  // d > 2^bits. It is odd, so any bit in its upper half will do.
  if (declassify(isEqual({&d[primeWords_], primeWords_}, {}))) return;

  const Words n = product(spanOf(p), spanOf(q));
  markPublic(n);
  // These come from d, so that the test of the pair covers it too.
  const Words dp = remainder(spanOf(d), spanOf(pOrder)), dq = remainder(spanOf(d), spanOf(qOrder));
  const Words qInv = euclid(spanOf(q), spanOf(p)).inverse;
  counters.countBatch(1, 2, batch.lanes());
  if (!passesPairwiseTest(batch, RsaKey(RsaKey::Untested{n, e_, p, q, dp, dq, qInv}))) {
    faults_++;
    counters.countFault();
    return;
  }
  for (const Span part : {spanOf(qInv), spanOf(dq), spanOf(dp), spanOf(q), spanOf(p), spanOf(d), spanOf(n)})
    key_.insert(key_.end(), part.words, part.words + part.count);
}

// A key takes about 6 candidates for each word of a prime. Unless e has many small factors, chance never gets this far.
bool KeySearch::hasFailed() const { return faults_ >= 3 || tested_ > 200 * primeWords_; }

}  // namespace frs
