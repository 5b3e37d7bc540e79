// Keys for native tests, and OpenSSL's answer to a private operation.
#pragma once

#include <array>
#include <memory>
#include <vector>

#include "engine/rsa/rsa_key.h"

namespace frs::test {

using Block = std::vector<std::uint8_t>;

inline Bytes bytesOf(const Block& block) { return {block.data(), block.size()}; }

inline Words wordsOf(const Block& block) { return fromBytes(bytesOf(block)); }

bool isPrime(const Words& number);

// From the top quarter of its width, and congruent to `residue` modulo the even `step`.
Words randomPrime(std::size_t words, Word step = 2, Word residue = 1);

class TestKey {
 public:
  TestKey(int pBits, int qBits);

  KeyParts parts() const;
  // A new engine key each time.
  std::shared_ptr<const RsaKey> load() const { return std::make_shared<const RsaKey>(parts()); }

  const Block& modulus() const { return numbers_[0]; }
  Block randomBlock() const;
  Block root(const Block& block) const { return power(block, numbers_[2]); }
  Block publicPower(const Block& block) const { return power(block, numbers_[1]); }

 private:
  Block power(const Block& block, const Block& exponent) const;

  // In the order of KeyParts.
  std::array<Block, 8> numbers_;
};

}  // namespace frs::test
