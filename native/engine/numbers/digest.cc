#include "engine/numbers/digest.h"

#include "engine/numbers/bignum.h"

namespace frs {

Digest::Digest(const char* name)
    : method_(EVP_MD_fetch(nullptr, name, nullptr), EVP_MD_free), context_(EVP_MD_CTX_new(), EVP_MD_CTX_free) {
  requireSuccess(method_ && context_);
  size_ = std::size_t(EVP_MD_get_size(method_.get()));
}

void Digest::compute(std::uint8_t* out, std::initializer_list<Bytes> pieces) {
  requireSuccess(EVP_DigestInit_ex(context_.get(), method_.get(), nullptr) == 1);
  for (const Bytes piece : pieces) requireSuccess(EVP_DigestUpdate(context_.get(), piece.data, piece.size) == 1);
  requireSuccess(EVP_DigestFinal_ex(context_.get(), out, nullptr) == 1);
}

void Digest::unmask(std::uint8_t* bytes, std::size_t size, Bytes seed) {
  SecretBytes mask(size_);
  for (std::size_t at = 0, round = 0; at < size; round++) {
    const std::uint8_t counter[] = {0, 0, std::uint8_t(round >> 8), std::uint8_t(round)};
    compute(mask.data(), {seed, {counter, sizeof counter}});
    for (std::size_t i = 0; i < mask.size() && at < size; i++) bytes[at++] ^= mask[i];
  }
}

}  // namespace frs
