// Lets a test stand in for OpenSSL's generator, and watch or spoil its powers. The linker sends the engine's calls
// here.
#pragma once

#include <openssl/bn.h>

#include <cstddef>
#include <functional>

namespace frs::test {

// In force for its lifetime, on every thread. Calls to it come one at a time.
struct Interposer {
  Interposer();
  Interposer(const Interposer&) = delete;
  Interposer& operator=(const Interposer&) = delete;
  ~Interposer();

  // Returns whether it has filled the bytes.
  std::function<bool(unsigned char* bytes, std::size_t size, unsigned strength)> random;
  std::function<void(BIGNUM* result, const BIGNUM* base, const BIGNUM* modulus)> afterPower;
};

// A generator that gives the same bytes for the same seed.
decltype(Interposer::random) repeatableRandom(unsigned seed);

}  // namespace frs::test
