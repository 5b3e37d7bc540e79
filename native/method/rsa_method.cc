#include "method/rsa_method.h"

#include <openssl/err.h>

#include <atomic>
#include <utility>

#include "engine/numbers/bignum.h"
#include "method/table.h"

namespace frs::method {
namespace {

// Null while there is none. The table stays as it is then, and passes every call on.
std::atomic<Server*> activeServer{nullptr};

// Set while OpenSSL's own code does what the server has declined, so that the steps of that code are not offered again.
thread_local bool isDeclined = false;

template <class Work>
int declined(Work work) {
  const bool outer = std::exchange(isDeclined, true);
  const int result = work();
  isDeclined = outer;
  return result;
}

Server* serverFor(const RSA* rsa) { return isDeclined || hasOwnArithmetic(rsa) ? nullptr : activeServer.load(); }

int fail(Status status) {
  const char* const why = status == Status::kFault     ? "the result failed its check, and was discarded"
                          : status == Status::kStopped ? "the connection was freed"
                                                       : "no memory or no randomness";
  ERR_raise_data(ERR_LIB_RSA, ERR_R_INTERNAL_ERROR, "forge-rsa-simd: %s", why);
  return -1;
}

// `offer` returns the server's status. The result is `onSuccess`, -1 for a failure, or what `original` returns.
template <class Offer, class Original>
int serve(Offer offer, int onSuccess, Original original) noexcept {
  Status status = Status::kDeclined;
  try {
    status = offer();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): OpenSSL may yet have the memory that it needs
  }
  if (status == Status::kDeclined) return declined(original);
  return status == Status::kOk ? onSuccess : fail(status);
}

// PSS arrives padded. A message that does not fit is left to OpenSSL, for its error.
int sign(int length, const unsigned char* from, unsigned char* to, RSA* rsa, int padding) noexcept {
  const int size = RSA_size(rsa);
  const auto offer = [&] {
    Server* const server = serverFor(rsa);
    if (server == nullptr) return Status::kDeclined;
    if (padding == RSA_NO_PADDING && length == size)
      return server->privateOperation(rsa, Use::kSigning, {from, std::size_t(size)}, to);
    if (padding != RSA_PKCS1_PADDING || length < 0 || length > size - RSA_PKCS1_PADDING_SIZE) return Status::kDeclined;
    SecretBytes block(size);
    requireSuccess(RSA_padding_add_PKCS1_type_1(block.data(), size, from, length) == 1);
    return server->privateOperation(rsa, Use::kSigning, bytesOf(block), to);
  };
  return serve(offer, size, [&] { return RSA_meth_get_priv_enc(untouched())(length, from, to, rsa, padding); });
}

// OAEP arrives with no padding. What becomes of bad PKCS#1 v1.5 padding differs between OpenSSL's versions, so there
// its own function runs, and meets the server in `exponentiate`.
int decrypt(int length, const unsigned char* from, unsigned char* to, RSA* rsa, int padding) noexcept {
  const auto original = [&] { return RSA_meth_get_priv_dec(untouched())(length, from, to, rsa, padding); };
  if (padding != RSA_NO_PADDING || length != RSA_size(rsa)) return original();
  const auto offer = [&] {
    Server* const server = serverFor(rsa);
    if (server == nullptr) return Status::kDeclined;
    return server->privateOperation(rsa, Use::kDecryption, {from, std::size_t(length)}, to);
  };
  return serve(offer, length, original);
}

// OpenSSL has blinded the input, so the leading zeros that a BIGNUM reveals say nothing of the message.
int exponentiate(BIGNUM* result, const BIGNUM* input, RSA* rsa, BN_CTX* context) noexcept {
  const auto offer = [&] {
    Server* const server = serverFor(rsa);
    if (server == nullptr) return Status::kDeclined;
    const int size = RSA_size(rsa);
    SecretBytes block(size), root(size);
    if (BN_bn2binpad(input, block.data(), size) < 0) return Status::kDeclined;
    const Status status = server->privateOperation(rsa, Use::kDecryption, bytesOf(block), root.data());
    if (status == Status::kOk) requireSuccess(BN_bin2bn(root.data(), size, result) != nullptr);
    return status;
  };
  return int(serve(offer, 1, [&] { return RSA_meth_get_mod_exp(untouched())(result, input, rsa, context); }) == 1);
}

// The public operation of a verification. Its padding is checked by the function that OpenSSL uses itself.
int recover(int length, const unsigned char* from, unsigned char* to, RSA* rsa, int padding) noexcept {
  const auto original = [&] { return RSA_meth_get_pub_dec(untouched())(length, from, to, rsa, padding); };
  const int size = RSA_size(rsa);
  unsigned char block[OPENSSL_RSA_MAX_MODULUS_BITS / 8];
  const bool isPadded = padding == RSA_PKCS1_PADDING;
  if ((!isPadded && padding != RSA_NO_PADDING) || length < 0 || size > int(sizeof block)) return original();
  bool isServed = false;
  const auto offer = [&] {
    Server* const server = serverFor(rsa);
    isServed = server != nullptr && server->publicOperation(rsa, {from, std::size_t(length)}, isPadded ? block : to);
    return isServed ? Status::kOk : Status::kDeclined;
  };
  const int result = serve(offer, size, original);
  return isServed && isPadded ? RSA_padding_check_PKCS1_type_1(to, size, block, size, size) : result;
}

// `numbers` ends with n and d, of two units each. Before them come qInv, dq, dp, q and p, of one.
void setNumbers(RSA* rsa, const Words& numbers, const BIGNUM* exponent) {
  const std::size_t unit = numbers.size() / 9;
  const auto part = [&](std::size_t start) { return toBignum({&numbers[start * unit], unit}); };
  Bignum qInv = part(0), dq = part(1), dp = part(2), q = part(3), p = part(4);
  Bignum d = toBignum({&numbers[5 * unit], 2 * unit}), n = toPublicBignum({&numbers[7 * unit], 2 * unit});
  Bignum e(BN_dup(exponent));
  requireSuccess(e != nullptr);
  // These fail only for a missing number.
  RSA_set0_key(rsa, n.release(), e.release(), d.release());
  RSA_set0_factors(rsa, p.release(), q.release());
  RSA_set0_crt_params(rsa, dp.release(), dq.release(), qInv.release());
}

// This is the entry for any number of primes. With the one for two in its place, OpenSSL would refuse to make more.
int generate(RSA* rsa, int bits, int primes, BIGNUM* e, BN_GENCB* progress) noexcept {
  const auto offer = [&] {
    Server* const server = serverFor(rsa);
    if (server == nullptr || primes != 2 || bits < 0 || e == nullptr || BN_is_negative(e) != 0 || BN_num_bits(e) > 32)
      return Status::kDeclined;
    const Words numbers = server->newKey(std::size_t(bits), BN_get_word(e));
    if (numbers.empty()) return Status::kDeclined;
    setNumbers(rsa, numbers, e);
    return Status::kOk;
  };
  return serve(offer, 1, [&] { return generateUntouched(rsa, bits, primes, e, progress); });
}

}  // namespace

void install(Server& server, Reach reach) {
  RSA_METHOD* const table = tableToChange();
  RSA_meth_set_priv_enc(table, sign);
  RSA_meth_set_priv_dec(table, decrypt);
  RSA_meth_set_mod_exp(table, exponentiate);
  if (reach == Reach::kEverything) {
    RSA_meth_set_pub_dec(table, recover);
    RSA_meth_set_multi_prime_keygen(table, generate);
  }
  activeServer = &server;
}

void uninstall() { activeServer = nullptr; }

bool privateOperationByOpenSsl(RSA* rsa, Bytes block, std::uint8_t* out) {
  const int size = int(block.size);
  if (declined([&] { return RSA_private_encrypt(size, block.data, out, rsa, RSA_NO_PADDING); }) == size) return true;
  ERR_clear_error();
  return false;
}

}  // namespace frs::method
