// The Batch interface over word-sliced limbs, for one choice of lane type, size, arithmetic and exponentiation.
#pragma once

#include <new>

#include "kernel/batch.h"
#include "kernel/exponentiate.h"
#include "kernel/montgomery.h"

namespace frs::kernel {

template <class Exponentiation>
class SlicedBatch final : public Batch {
  using M = typename Exponentiation::Arithmetic;
  using L = typename M::Lanes;
  static constexpr int N = M::kLimbs;

 public:
  static constexpr unsigned kRadixBits = N * L::kLimbBits;

  static Batch* open(void* memory) {
    auto* batch = new (memory) SlicedBatch;
    batch->mode_.enter();
    return batch;
  }

  static void close(Batch* base) {
    auto* batch = static_cast<SlicedBatch*>(base);
    batch->mode_.leave();
    wipe(batch, sizeof *batch);
    // The deepest calls, two levels of Karatsuba in a reduction, hold about 11N limbs between them.
    Limb<L> stack[12 * N + 96];
    wipe(stack, sizeof stack);
  }

  unsigned lanes() const override { return L::kLanes; }
  unsigned radixBits() const override { return kRadixBits; }

  void setModuli(const Span* moduli) override {
    expand<L, N>(moduli_.n, moduli);
    invert<L, N, M::kWholeInverse>(moduli_);
  }

  void load(Register out, const Span* values) override { expand<L, N>(registers_[out], values); }

  void loadReduced(Register out, const Span* values) override {
    Limb<L> t[2 * N];
    expand<L, 2 * N>(t, values);
    M::reduce(registers_[out], t, moduli_);
  }

  void store(Word* const* out, std::size_t count, Register a) override {
    contract<L, N>(out, count, registers_[a], moduli_.n);
  }

  void multiply(Register out, Register a, Register b) override {
    M::multiply(registers_[out], registers_[a], registers_[b], moduli_);
  }

  void square(Register out, Register a) override { M::square(registers_[out], registers_[a], moduli_); }

  void reduce(Register out, Register a) override {
    Limb<L> t[2 * N];
    copyLimbs<L, N>(t, registers_[a]);
    for (int i = N; i < 2 * N; i++) t[i] = Limb<L>{};
    M::reduce(registers_[out], t, moduli_);
  }

  void copy(Register out, Register a, unsigned laneMask) override {
    Uint<L> mask{};
    for (unsigned lane = 0; lane < L::kLanes; lane++) mask[lane] = -Word{laneMask >> lane & 1};
    mask = L::opaque(mask);
    for (int i = 0; i < N; i++) {
      registers_[out][i] = Limb<L>((Uint<L>(registers_[a][i]) & mask) | (Uint<L>(registers_[out][i]) & ~mask));
    }
  }

  void power(Register out, Register base, Register one, const Span* exponents, std::size_t bits) override {
    exponentiation_.power(registers_[out], registers_[base], registers_[one], exponents, bits, moduli_);
  }

  // A square is below 2N in magnitude, so its double is still an operand.
  void powerOfTwo(Register out, Register one, const Span* exponents, std::size_t bits) override {
    Limb<L>* const y = registers_[out];
    BitReader<L> reader(exponents);
    copyLimbs<L, N>(y, registers_[one]);
    while (bits-- > 0) {
      const Uint<L> mask = L::opaque(-reader.read(bits, 1));
      square(out, out);
      L::template doubleWhere<N>(y, mask);
    }
  }

 private:
  typename L::Mode mode_;
  Moduli<L, N> moduli_;
  Limb<L> registers_[kRegisters][N];
  Exponentiation exponentiation_;
};

template <class Exponentiation>
inline constexpr BatchFactory kFactory = {sizeof(SlicedBatch<Exponentiation>), SlicedBatch<Exponentiation>::open,
                                          SlicedBatch<Exponentiation>::close};

// One exponentiation for each size class, in order.
template <class... Exponentiations>
struct Methods {
  static_assert(
      [] {
        const unsigned radixBits[] = {SlicedBatch<Exponentiations>::kRadixBits...};
        for (unsigned i = 0; i < kSizeClasses; i++) {
          if (radixBits[i] < kClassBits[i] + kSpareBits) return false;
        }
        return true;
      }(),
      "every size class needs R >= 16N");

  static constexpr Kernel kKernel = {(Exponentiations::L::kLanes | ...), {kFactory<Exponentiations>...}};
};

}  // namespace frs::kernel
