// The generation of one RSA key, a batch at a time, by FIPS 186-5's method for random probable primes (A.1.3).
#pragma once

#include <vector>

#include "engine/keygen/primes.h"
#include "engine/powers/counters.h"

namespace frs {

class KeySearch {
 public:
  // Whether the engine generates such keys: primes of whole words that a kernel holds, and the standard's e.
  static bool takes(std::size_t modulusBits, Word publicExponent);

  KeySearch(std::size_t modulusBits, Word publicExponent);

  std::size_t primeWords() const { return primeWords_; }

  // Does one batch of work: Fermat's test of new candidates, Miller-Rabin's of one that was offered, or the key's.
  void advance(Batch& batch, Counters& counters);

  // It will become p or q if it passes every test but the sieve's and Fermat's, which only save time.
  void offer(Words candidate);
  // Whether there is work left on those.
  bool hasOffers() const { return key_.empty() && (!offers_.empty() || !q_.empty()); }

  // n and d at twice the primes' width, then p, q, dp, dq and qInv, most significant first. Empty until it is found.
  const Words& key() const { return key_; }

  // Sound hardware would have found a key by now.
  bool hasFailed() const;

 private:
  void screen(Batch& batch, Counters& counters);
  void confirm(Batch& batch, Counters& counters);
  void finish(Batch& batch, Counters& counters);

  std::size_t primeWords_;
  Word e_;
  std::vector<Words> offers_;
  // The rounds of Miller-Rabin that the first offer has passed. One lane's are not counted, as it may be faulty.
  unsigned rounds_ = 0;
  Words p_, q_, key_;
  std::size_t tested_ = 0;
  unsigned faults_ = 0;
};

}  // namespace frs
