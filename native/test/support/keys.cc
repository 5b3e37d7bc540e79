#include "test/support/keys.h"

namespace frs::test {
namespace {

Bignum fromBlock(const Block& block) { return Bignum(BN_bin2bn(block.data(), int(block.size()), nullptr)); }

Block toBlock(const Bignum& number, std::size_t size) {
  Block block(size);
  requireSuccess(BN_bn2binpad(number.get(), block.data(), int(size)) >= 0);
  return block;
}

}  // namespace

bool isPrime(const Words& number) {
  return BN_check_prime(toBignum(spanOf(number)).get(), newContext().get(), nullptr) == 1;
}

Words randomPrime(std::size_t words, Word step, Word residue) {
  for (;;) {
    Words candidate = randomWords(words);
    markPublic(candidate);
    candidate.back() |= Word{3} << 62;
    const Word rest = BN_mod_word(toBignum(spanOf(candidate)).get(), step);
    subtractIf(1, candidate, resized({&rest, 1}, words));
    addIf(1, candidate, resized({&residue, 1}, words));
    if (isPrime(candidate)) return candidate;
  }
}

TestKey::TestKey(int pBits, int qBits) {
  std::array<Bignum, 8> numbers;
  for (Bignum& number : numbers) number.reset(BN_new());
  const auto& [n, e, d, p, q, dp, dq, qInv] = numbers;
  const Bignum pOrder = toBignum(), qOrder = toBignum(), order = toBignum();
  const BignumContext context = newContext();
  BN_set_word(e.get(), 65537);
  do {
    BN_generate_prime_ex(p.get(), pBits, 0, nullptr, nullptr, nullptr);
    BN_generate_prime_ex(q.get(), qBits, 0, nullptr, nullptr, nullptr);
    BN_sub(pOrder.get(), p.get(), BN_value_one());
    BN_sub(qOrder.get(), q.get(), BN_value_one());
    BN_mul(order.get(), pOrder.get(), qOrder.get(), context.get());
  } while (BN_mod_inverse(d.get(), e.get(), order.get(), context.get()) == nullptr);
  BN_mul(n.get(), p.get(), q.get(), context.get());
  BN_nnmod(dp.get(), d.get(), pOrder.get(), context.get());
  BN_nnmod(dq.get(), d.get(), qOrder.get(), context.get());
  BN_mod_inverse(qInv.get(), q.get(), p.get(), context.get());
  for (std::size_t i = 0; i < numbers.size(); i++) numbers_[i] = toBlock(numbers[i], BN_num_bytes(numbers[i].get()));
}

KeyParts TestKey::parts() const {
  const auto part = [this](int i) { return bytesOf(numbers_[i]); };
  return {part(0), part(1), part(2), part(3), part(4), part(5), part(6), part(7)};
}

Block TestKey::randomBlock() const {
  const Bignum value = toBignum();
  requireSuccess(BN_rand_range(value.get(), fromBlock(modulus()).get()) == 1);
  return toBlock(value, modulus().size());
}

Block TestKey::power(const Block& block, const Block& exponent) const {
  const Bignum result = toBignum();
  requireSuccess(BN_mod_exp(result.get(), fromBlock(block).get(), fromBlock(exponent).get(), fromBlock(modulus()).get(),
                            newContext().get()) == 1);
  return toBlock(result, modulus().size());
}

}  // namespace frs::test
