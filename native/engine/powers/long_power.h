// A power that would hold its thread for too long in one piece, computed a slice at a time.
#pragma once

#include <optional>
#include <vector>

#include "engine/numbers/bignum.h"
#include "engine/numbers/words.h"
#include "engine/powers/power.h"

namespace frs {

// As with powerScalar, the time depends on the operands' values only where the modulus is even.
class LongPower {
 public:
  // Whether the power is more work than a full one of 8192 bits, which takes about a tenth of a second.
  static bool isNeededFor(const PowerOperation& operation);

  explicit LongPower(const PowerOperation& operation);

  // Works for a few milliseconds on the same operation. Returns true once that holds its result.
  bool advance(const PowerOperation& operation);

 private:
  void multiply(Words& out, const Words& a, const Words& b);

  // Absent for a modulus that Montgomery arithmetic does not take.
  std::optional<WordMontgomery> montgomery_;
  Bignum modulus_;
  // The base's first powers, and its power by the exponent's bits from `position_` up.
  std::vector<Words> table_;
  Words power_;
  std::size_t position_;
};

}  // namespace frs
