#include "engine/rsa/verification.h"

#include <algorithm>

#include "engine/numbers/digest.h"

namespace frs {

// 00 01, at least eight bytes FF, 00 and the DigestInfo.
bool matchesPkcs1VarTime(Bytes block, Bytes digestInfo) {
  if (block.size < digestInfo.size + 11) return false;
  const std::uint8_t* const separator = block.data + (block.size - digestInfo.size - 1);
  std::uint8_t wrong = block.data[0] | (block.data[1] ^ 1) | *separator;
  for (const std::uint8_t* at = block.data + 2; at < separator; at++) wrong |= *at ^ 0xff;
  return wrong == 0 && std::equal(digestInfo.data, digestInfo.data + digestInfo.size, separator + 1);
}

// Masked data, a hash H that seeds the mask, and BC. The data is zeros, 01 and the salt. H is the hash of eight zeros,
// the digest and the salt.
bool matchesPssVarTime(SecretBytes& block, std::size_t modulusBits, Bytes digest, const Pss& scheme) {
  // The encoding has one bit fewer than the modulus, so it may be a byte shorter than the block.
  const unsigned spareBits = unsigned(8 * block.size() - (modulusBits - 1));
  const std::size_t start = spareBits / 8;
  Digest hash(scheme.hash.c_str());
  if (digest.size != hash.size() || block.size() < start + hash.size() + 2) return false;
  if (block[0] >> (8 - spareBits) != 0 || block.back() != 0xbc) return false;

  std::uint8_t* const data = &block[start];
  std::uint8_t* const seed = &block[block.size() - 1 - hash.size()];
  std::optional<Digest> other;
  Digest& mask = scheme.maskHash == scheme.hash ? hash : other.emplace(scheme.maskHash.c_str());
  mask.unmask(data, std::size_t(seed - data), {seed, hash.size()});
  data[0] &= 0xff >> spareBits % 8;

  const std::uint8_t* const separator = std::find_if(data, seed, [](std::uint8_t byte) { return byte != 0; });
  if (separator == seed || *separator != 1) return false;
  const Bytes salt{separator + 1, std::size_t(seed - separator - 1)};
  if (salt.size != scheme.saltLength.value_or(salt.size)) return false;
  const std::uint8_t zeros[8] = {};
  std::uint8_t expected[EVP_MAX_MD_SIZE];
  hash.compute(expected, {{zeros, sizeof zeros}, digest, salt});
  return std::equal(expected, expected + hash.size(), seed);
}

}  // namespace frs
