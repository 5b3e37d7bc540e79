#include "engine/numbers/bignum.h"

#include <openssl/err.h>
#include <openssl/rand.h>

#include <stdexcept>

namespace frs {
namespace {

OSSL_LIB_CTX* randomLibrary = nullptr;

}  // namespace

void requireSuccess(bool succeeded) {
  if (succeeded) return;
  // The host shares this thread's error queue, and would take what is left there for a failure of its own.
  ERR_clear_error();
  throw std::runtime_error("OpenSSL ran out of memory or randomness");
}

void drawRandomnessFrom(OSSL_LIB_CTX* library) { randomLibrary = library; }

Words randomWords(std::size_t count, unsigned strength) {
  Words words(count);
  auto* const bytes = reinterpret_cast<unsigned char*>(words.data());
  requireSuccess(RAND_priv_bytes_ex(randomLibrary, bytes, count * sizeof(Word), strength) == 1);
  markSecret(words);
  return words;
}

BignumContext newContext() {
  BignumContext context(BN_CTX_new());
  requireSuccess(context != nullptr);
  return context;
}

Bignum toPublicBignum(Span number) {
  const auto* bytes = reinterpret_cast<const unsigned char*>(number.words);
  Bignum out(number.count == 0 ? BN_new() : BN_lebin2bn(bytes, int(number.count * sizeof(Word)), nullptr));
  requireSuccess(out != nullptr);
  return out;
}

Bignum toBignum(Span number) {
  Bignum out = toPublicBignum(number);
  BN_set_flags(out.get(), BN_FLG_CONSTTIME);
  return out;
}

void fromBignum(Word* out, std::size_t count, const BIGNUM* number) {
  requireSuccess(BN_bn2lebinpad(number, reinterpret_cast<unsigned char*>(out), int(count * sizeof(Word))) >= 0);
}

}  // namespace frs
