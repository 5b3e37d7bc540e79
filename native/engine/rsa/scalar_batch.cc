#include "engine/rsa/scalar_batch.h"

#include <algorithm>

namespace frs {

ScalarBatch::ScalarBatch(const RsaKey& key)
    : key_(key), count_(key.factorWords()), registers_(count_ * kRegisters * key.factorCount()) {}

void ScalarBatch::setModuli(const Span* moduli) {
  arithmetic_.clear();
  for (unsigned lane = 0; lane < lanes(); lane++) arithmetic_.emplace_back(moduli[lane], count_);
}

void ScalarBatch::load(Register out, const Span* values) {
  for (unsigned lane = 0; lane < lanes(); lane++) {
    std::fill(std::copy_n(values[lane].words, values[lane].count, at(out, lane)), at(out, lane) + count_, 0);
  }
}

void ScalarBatch::loadReduced(Register out, const Span* values) {
  for (unsigned lane = 0; lane < lanes(); lane++) arithmetic_[lane].reduce(at(out, lane), values[lane]);
}

void ScalarBatch::store(Word* const* out, std::size_t count, Register a) {
  for (unsigned lane = 0; lane < lanes(); lane++) {
    std::fill(std::copy_n(at(a, lane), std::min(count, count_), out[lane]), out[lane] + count, 0);
  }
}

void ScalarBatch::multiply(Register out, Register a, Register b) {
  for (unsigned lane = 0; lane < lanes(); lane++) arithmetic_[lane].multiply(at(out, lane), at(a, lane), at(b, lane));
}

void ScalarBatch::square(Register out, Register a) {
  for (unsigned lane = 0; lane < lanes(); lane++) arithmetic_[lane].square(at(out, lane), at(a, lane));
}

void ScalarBatch::reduce(Register out, Register a) {
  for (unsigned lane = 0; lane < lanes(); lane++) arithmetic_[lane].reduce(at(out, lane), {at(a, lane), count_});
}

void ScalarBatch::copy(Register out, Register a, unsigned laneMask) {
  for (unsigned lane = 0; lane < lanes(); lane++) {
    if ((laneMask >> lane & 1) != 0 && out != a) std::copy_n(at(a, lane), count_, at(out, lane));
  }
}

// OpenSSL takes plain residues. It sees only blinded ones, so their leading zero words say nothing of the message.
void ScalarBatch::power(Register out, Register base, Register /*one*/, const Span* exponents, std::size_t /*bits*/) {
  Power numbers[2];
  const unsigned used = lanes() == 2 ? 2 : 1;
  reduce(out, base);
  for (unsigned lane = 0; lane < used; lane++) {
    numbers[lane] = {toBignum(), toBignum({at(out, lane), count_}), toBignum(exponents[lane]),
                     &key_.factor(lane).modulus.forOpenSsl()};
  }
  if (used == 2) {
    raiseBoth(numbers[0], numbers[1]);
  } else {
    numbers[0].compute();
  }

  for (unsigned lane = 0; lane < used; lane++) {
    fromBignum(at(out, lane), count_, numbers[lane].result.get());
    const Words radixSquared = resized(key_.factor(lane).modulus.radixSquared(radixBits()), count_);
    arithmetic_[lane].multiply(at(out, lane), at(out, lane), radixSquared.data());
  }
}

void ScalarBatch::Power::compute() const {
  requireSuccess(BN_mod_exp_mont_consttime(result.get(), base.get(), exponent.get(), modulus->value.get(),
                                           newContext().get(), modulus->montgomery.get()) == 1);
}

void ScalarBatch::raiseBoth(Power& p, Power& q) {
  requireSuccess(BN_mod_exp_mont_consttime_x2(p.result.get(), p.base.get(), p.exponent.get(), p.modulus->value.get(),
                                              p.modulus->montgomery.get(), q.result.get(), q.base.get(),
                                              q.exponent.get(), q.modulus->value.get(), q.modulus->montgomery.get(),
                                              newContext().get()) == 1);
}

}  // namespace frs
