#include "test/support/openssl.h"

#include <openssl/rand.h>

#include <algorithm>
#include <mutex>
#include <random>

namespace frs::test {
namespace {

std::mutex mutex;
Interposer* current = nullptr;

void notePower(BIGNUM* result, const BIGNUM* base, const BIGNUM* modulus) {
  const std::lock_guard lock(mutex);
  if (current != nullptr && current->afterPower) current->afterPower(result, base, modulus);
}

}  // namespace

Interposer::Interposer() {
  const std::lock_guard lock(mutex);
  current = this;
}

Interposer::~Interposer() {
  const std::lock_guard lock(mutex);
  current = nullptr;
}

decltype(Interposer::random) repeatableRandom(unsigned seed) {
  return [generator = std::mt19937(seed)](unsigned char* bytes, std::size_t size, unsigned /*strength*/) mutable {
    std::generate_n(bytes, size, std::ref(generator));
    return true;
  };
}

// NOLINTBEGIN(bugprone-reserved-identifier): these are the linker's names
extern "C" {

decltype(RAND_priv_bytes_ex) __real_RAND_priv_bytes_ex;
decltype(BN_mod_exp_mont_consttime) __real_BN_mod_exp_mont_consttime;
decltype(BN_mod_exp_mont_consttime_x2) __real_BN_mod_exp_mont_consttime_x2;

int __wrap_RAND_priv_bytes_ex(OSSL_LIB_CTX* library, unsigned char* bytes, std::size_t size, unsigned strength) {
  std::unique_lock lock(mutex);
  if (current != nullptr && current->random) return current->random(bytes, size, strength) ? 1 : 0;
  lock.unlock();
  return __real_RAND_priv_bytes_ex(library, bytes, size, strength);
}

int __wrap_BN_mod_exp_mont_consttime(BIGNUM* result, const BIGNUM* base, const BIGNUM* exponent, const BIGNUM* modulus,
                                     BN_CTX* context, BN_MONT_CTX* montgomery) {
  const int status = __real_BN_mod_exp_mont_consttime(result, base, exponent, modulus, context, montgomery);
  notePower(result, base, modulus);
  return status;
}

int __wrap_BN_mod_exp_mont_consttime_x2(BIGNUM* r1, const BIGNUM* a1, const BIGNUM* p1, const BIGNUM* m1,
                                        BN_MONT_CTX* mont1, BIGNUM* r2, const BIGNUM* a2, const BIGNUM* p2,
                                        const BIGNUM* m2, BN_MONT_CTX* mont2, BN_CTX* context) {
  const int status = __real_BN_mod_exp_mont_consttime_x2(r1, a1, p1, m1, mont1, r2, a2, p2, m2, mont2, context);
  notePower(r1, a1, m1);
  notePower(r2, a2, m2);
  return status;
}
}
// NOLINTEND(bugprone-reserved-identifier)

}  // namespace frs::test
