#include "engine/job.h"

#include <utility>

namespace frs {

Job::Job(std::shared_ptr<const RsaKey> key, Bytes block)
    : kind_(Kind::kPrivate),
      key_(std::move(key)),
      value_(fromBytes(block)),
      resultSize_(key_->byteLength()),
      inRange_(declassify(isLess(spanOf(value_), key_->modulus()))) {}

Job::Job(std::shared_ptr<const RsaKey> key, Bytes ciphertext, Padding padding) : Job(std::move(key), ciphertext) {
  padding_ = std::move(padding);
  ciphertext_ = toBytes(resultSize_, spanOf(value_));
}

Job::Job(KeySearch search) : kind_(Kind::kKeySearch), keySearch_(std::make_unique<KeySearch>(std::move(search))) {}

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
  if (kind_ == Kind::kKeySearch) return sizeClassOf(keySearch_->primeWords() * kWordBits);
  return kind_ == Kind::kPrivate ? key_->sizeClass() : powerSizeClass(spanOf(modulus_));
}

// A private operation's time goes by the length of its factors. A power's also grows with its exponent, on top of a
// fixed part, so exponents of very different lengths have tags of their own.
Shape Job::shape() const {
  if (kind_ == Kind::kPrivate)
    return {unsigned(4 * key_->factorWords() + key_->factorCount()), 1, sizeClass(), key_->factorCount()};
  const std::size_t weight = exponent_.size() + 1;
  return {unsigned(4 * (modulus_.size() << 6 | __builtin_clzll(weight))), double(weight), sizeClass(), 1};
}

Status Job::unpad() {
  if (!padding_) return Status::kOk;
  SecretBytes block = toBytes(resultSize_, spanOf(value_));
  const std::optional<std::size_t> length =
      padding_->hash.empty()
          ? unpadPkcs1(block, bytesOf(toBytes(resultSize_, key_->privateExponent())), bytesOf(ciphertext_))
          : unpadOaep(block, *padding_);
  if (!length) return Status::kBadPadding;
  // The message is the block's low end, which is what a shorter result keeps.
  value_ = fromBytes(bytesOf(block));
  resultSize_ = *length;
  return Status::kOk;
}

}  // namespace frs
