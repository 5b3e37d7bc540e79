// A kernel that goes wrong on request, to show that the checks notice. It is in no shipped binary.
#pragma once

#include "kernel/batch.h"

namespace frs::test {

struct Sabotage {
  enum Kind : std::uint8_t {
    kNone,
    // Faults in one lane, in what a batch's `step`-th call writes.
    kFlipBit,
    kClear,
    // Faults in one lane, in the result of every exponentiation, or of those with long exponents.
    kEveryPower,
    kLongPowers,
    // In one lane, every exponentiation gives 1, which makes any number look prime.
    kPowersAreOne,
    // Leaks of the exponent.
    kBranch,
    kAddress,
    // Every exponentiation throws.
    kThrow,
  };

  Kind kind = kNone;
  unsigned lane = 0;
  unsigned step = 0;
  // Is shown the base of each exponentiation, in each lane.
  void (*watch)(Span base) = nullptr;
};

// There is one such kernel at a time, and no batch of it may be open during this call.
const Kernel& sabotaged(const Kernel& real, Sabotage sabotage);

}  // namespace frs::test
