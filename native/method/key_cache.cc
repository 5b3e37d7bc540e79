#include "method/key_cache.h"

#include <algorithm>
#include <array>

namespace frs::method {
namespace {

// In the order of KeyParts.
std::array<const BIGNUM*, 8> numbersOf(const RSA* rsa) {
  return {RSA_get0_n(rsa), RSA_get0_e(rsa),    RSA_get0_d(rsa),    RSA_get0_p(rsa),
          RSA_get0_q(rsa), RSA_get0_dmp1(rsa), RSA_get0_dmq1(rsa), RSA_get0_iqmp(rsa)};
}

bool hasTwoPrimes(const RSA* rsa) {
  const auto numbers = numbersOf(rsa);
  const auto isGiven = [](const BIGNUM* number) { return number != nullptr && BN_is_zero(number) == 0; };
  return std::all_of(numbers.begin(), numbers.end(), isGiven) && RSA_get_multi_prime_extra_count(rsa) == 0;
}

// Every part is padded to the length of n, so no length depends on a secret.
std::shared_ptr<const RsaKey> convert(const RSA* rsa) {
  const auto numbers = numbersOf(rsa);
  const auto size = std::size_t(RSA_size(rsa));
  std::vector<std::uint8_t, WipingAllocator<std::uint8_t>> bytes(numbers.size() * size);
  for (std::size_t i = 0; i < numbers.size(); i++) {
    if (BN_bn2binpad(numbers[i], &bytes[i * size], int(size)) < 0) return nullptr;
  }
  const auto part = [&](std::size_t index) { return Bytes{&bytes[index * size], size}; };
  try {
    auto key = std::make_shared<const RsaKey>(
        KeyParts{part(0), part(1), part(2), part(3), part(4), part(5), part(6), part(7)});
    return key->sizeClass() < kSizeClasses ? key : nullptr;
  } catch (const InconsistentKey&) {
    return nullptr;
  }
}

}  // namespace

KeyCache::Entry::Entry(const RSA* rsa) : n(BN_dup(RSA_get0_n(rsa))), e(BN_dup(RSA_get0_e(rsa))), key(convert(rsa)) {
  requireSuccess(n != nullptr && e != nullptr);
}

// A host may give a key new numbers. The public ones decide what a right signature is.
bool KeyCache::Entry::describes(const RSA* rsa) const {
  return BN_cmp(n.get(), RSA_get0_n(rsa)) == 0 && BN_cmp(e.get(), RSA_get0_e(rsa)) == 0;
}

KeyCache::KeyCache() { requireSuccess(RSA_get_ex_new_index(0, this, nullptr, nullptr, onKeyFreed) >= 0); }

std::shared_ptr<const RsaKey> KeyCache::find(const RSA* rsa) {
  if (!hasTwoPrimes(rsa)) return nullptr;
  {
    const std::lock_guard lock(mutex_);
    const auto found = entries_.find(rsa);
    if (found != entries_.end() && found->second->describes(rsa)) return found->second->key;
  }
  const auto entry = std::make_shared<const Entry>(rsa);
  const std::lock_guard lock(mutex_);
  entries_[rsa] = entry;
  return entry->key;
}

void KeyCache::onKeyFreed(void* rsa, void* /*data*/, CRYPTO_EX_DATA* /*all*/, int /*index*/, long /*argl*/,
                          void* cache) {
  auto& self = *static_cast<KeyCache*>(cache);
  const std::lock_guard lock(self.mutex_);
  self.entries_.erase(static_cast<const RSA*>(rsa));
}

}  // namespace frs::method
