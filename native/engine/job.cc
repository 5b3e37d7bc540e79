#include "engine/job.h"

#include <utility>

namespace frs {

Job::Job(std::shared_ptr<const RsaKey> key, Bytes block)
    : kind_(Kind::kPrivate),
      key_(std::move(key)),
      value_(fromBytes(block)),
      resultSize_(key_->byteLength()),
      inRange_(declassify(isLess(spanOf(value_), key_->modulus()))) {}

Job::Job(Bytes base, Bytes exponent, Bytes modulus)
    : kind_(Kind::kPower),
      value_(fromBytes(base)),
      exponent_(fromBytes(exponent)),
      modulus_(fromBytes(modulus)),
      resultSize_(modulus.size),
      inRange_(declassify(isLess(spanOf(value_), spanOf(modulus_)))) {
  if (LongPower::isNeededFor(power())) kind_ = Kind::kLongPower;
}

unsigned Job::sizeClass() const {
  if (!inRange_ || kind_ == Kind::kLongPower) return kSizeClasses;
  return kind_ == Kind::kPrivate ? key_->sizeClass() : powerSizeClass(spanOf(modulus_));
}

}  // namespace frs
