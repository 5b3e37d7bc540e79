#include "engine/rsa/unpadding.h"

#include <algorithm>
#include <string_view>

#include "engine/numbers/digest.h"

namespace frs {
namespace {

// Masks of all ones or all zeros, for numbers below 2^63.
Word maskIfLess(Word a, Word b) { return maskOf((a - b) >> (kWordBits - 1)); }
Word maskIfZero(Word a) { return maskIfLess(a, 1); }
Word choose(Word mask, Word set, Word clear) { return (set & mask) | (clear & ~mask); }

// HMAC-SHA-256 with a 32-byte key.
class Hmac {
 public:
  static constexpr std::size_t kSize = 32;

  Hmac(Digest& sha256, const SecretBytes& key) : sha256_(sha256), inner_(64, 0x36), outer_(64, 0x5c) {
    for (std::size_t i = 0; i < kSize; i++) {
      inner_[i] ^= key[i];
      outer_[i] ^= key[i];
    }
  }

  void compute(std::uint8_t* out, Bytes message) {
    sha256_.compute(out, {bytesOf(inner_), message});
    sha256_.compute(out, {bytesOf(outer_), {out, kSize}});
  }

  // The HMACs of a counter, the label and the size in bits, with both numbers in two bytes.
  SecretBytes expand(std::string_view label, std::size_t size) {
    SecretBytes input(2 + label.size() + 2), out((size + kSize - 1) / kSize * kSize);
    std::copy(label.begin(), label.end(), &input[2]);
    input[input.size() - 2] = std::uint8_t(8 * size >> 8);
    input.back() = std::uint8_t(8 * size);
    // A block has at most 2048 bytes, so the counter fits its low byte.
    for (std::size_t at = 0; at < size; at += kSize, input[1]++) compute(&out[at], bytesOf(input));
    out.resize(size);
    return out;
  }

 private:
  Digest& sha256_;
  SecretBytes inner_, outer_;
};

// The last of 128 pseudo-random numbers that is at most `longest`.
Word substituteLength(Hmac& generator, std::size_t longest) {
  const SecretBytes numbers = generator.expand("length", 256);
  const Word width = ~Word{0} >> __builtin_clzll(longest + 1);
  Word length = 0;
  for (std::size_t i = 0; i < numbers.size(); i += 2) {
    const Word number = (Word{numbers[i]} << 8 | numbers[i + 1]) & width;
    length = choose(maskIfLess(number, longest + 1), number, length);
  }
  return length;
}

}  // namespace

// The block is 00, a masked seed, and under that seed's mask: the label's hash, zeros, 01 and the message.
std::optional<std::size_t> unpadOaep(SecretBytes& block, const Padding& padding) {
  Digest digest(padding.hash.c_str());
  const std::size_t hashSize = digest.size();
  if (block.size() < 2 * hashSize + 2) return {};
  std::uint8_t* const seed = &block[1];
  std::uint8_t* const data = seed + hashSize;
  const std::size_t size = block.size() - 1 - hashSize;
  std::optional<Digest> other;
  Digest& mask = padding.maskHash == padding.hash ? digest : other.emplace(padding.maskHash.c_str());
  mask.unmask(seed, hashSize, {data, size});
  mask.unmask(data, size, {seed, hashSize});

  SecretBytes labelHash(hashSize);
  digest.compute(labelHash.data(), {bytesOf(padding.label)});
  Word wrong = block[0];
  for (std::size_t i = 0; i < hashSize; i++) wrong |= data[i] ^ labelHash[i];
  Word inZeros = ~Word{0}, length = 0;
  for (std::size_t i = hashSize; i < size; i++) {
    const Word isSeparator = inZeros & ~maskIfZero(data[i]);
    wrong |= isSeparator & (data[i] ^ 1);
    length |= isSeparator & (size - 1 - i);
    inZeros &= ~isSeparator;
  }
  if (!declassify(maskIfZero(wrong) & ~inZeros)) return {};
  return revealed(length);
}

// The block is 00 02, at least eight bytes that are not zero, 00 and the message.
std::size_t unpadPkcs1(SecretBytes& block, Bytes d, Bytes ciphertext) {
  constexpr std::size_t kOverhead = 11;
  Digest sha256("SHA256");
  SecretBytes key(Hmac::kSize);
  sha256.compute(key.data(), {d});
  Hmac(sha256, key).compute(key.data(), ciphertext);
  Hmac generator(sha256, key);
  const SecretBytes substitute = generator.expand("message", block.size());
  const std::size_t longest = block.size() - kOverhead;

  Word inFiller = ~Word{0}, length = 0;
  for (std::size_t i = 2; i < block.size(); i++) {
    const Word isSeparator = inFiller & maskIfZero(block[i]);
    length |= isSeparator & (block.size() - 1 - i);
    inFiller &= ~isSeparator;
  }
  const Word good = maskIfZero(block[0] | (block[1] ^ 2)) & ~inFiller & maskIfLess(length, longest + 1);
  for (std::size_t i = 0; i < block.size(); i++) block[i] = std::uint8_t(choose(good, block[i], substitute[i]));
  return revealed(choose(good, length, substituteLength(generator, longest)));
}

}  // namespace frs
