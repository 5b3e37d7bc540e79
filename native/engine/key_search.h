// The generation of one RSA key, a batch at a time, by FIPS 186-5's method for random probable primes (A.1.3).
#pragma once

#include <vector>

#include "engine/counters.h"
#include "engine/primes.h"

namespace frs {

class KeySearch {
 public:
  // Whether the engine generates such keys: primes of whole words that a kernel holds, and the standard's e.
  static bool takes(std::size_t modulusBits, Word publicExponent);

  KeySearch(std::size_t modulusBits, Word publicExponent);

  std::size_t primeWords() const { return primeWords_; }

  // Tests a candidate in every lane.
  void advance(Batch& batch, Counters& counters);

  // Takes a candidate as p or q if it passes every test but the sieve's and Fermat's, which only save time.
  void offer(Batch& batch, Words candidate, Counters& counters);

  // n and d at twice the primes' width, then p, q, dp, dq and qInv, most significant first. Empty until it is found.
  const Words& key() const { return key_; }

  // Sound hardware would have found a key by now.
  bool hasFailed() const;

 private:
  void finish(Batch& batch, const Words& second, Counters& counters);

  std::size_t primeWords_;
  Word e_;
  Words p_, key_;
  std::size_t tested_ = 0;
  unsigned faults_ = 0;
};

}  // namespace frs
