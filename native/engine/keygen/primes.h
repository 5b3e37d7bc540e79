// Finding random probable primes, as FIPS 186-5 does in A.1.3 and B.3.1.
//
// Every candidate is drawn afresh, so one that is rejected says nothing about one that is accepted. Code here branches
// only to reject a candidate: all that are accepted take the same steps.
#pragma once

#include "engine/numbers/words.h"

namespace frs {

// Random odd numbers of `words` words, from sqrt(2)·2^(bits - 1) up, that have no small factor.
class Candidates {
 public:
  // Throws where the generator fails, is too weak for a key of two such primes, or keeps giving numbers that do not
  // suit.
  Words next(std::size_t words);

 private:
  Words random_;
  std::size_t used_ = 0;
};

// How many primes it tries depends on the candidate's width alone.
bool hasSmallFactor(Span candidate);

// A bit for each candidate w with 2^(w-1) = 1, which few composites have. There is a lane for each.
unsigned passFermat(Batch& batch, const Words* candidates, unsigned count);

// Miller-Rabin with random bases: one round in every lane. The candidate's lowest word is not 1.
bool passesMillerRabin(Batch& batch, const Words& candidate);

// How many rounds a candidate must pass.
unsigned millerRabinRounds(std::size_t bits);

}  // namespace frs
