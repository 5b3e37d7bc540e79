// The Batch interface for one choice of lane type, size, arithmetic and exponentiation. Numbers come and go as
// word-sliced limbs. An arithmetic that holds fewer numbers than there are lanes sees them repeated, and packs them.
#pragma once

#include <new>

#include "kernel/batch.h"
#include "kernel/exponentiate.h"
#include "kernel/mode.h"
#include "kernel/montgomery.h"

namespace frs::kernel {

template <class Exponentiation>
class SlicedBatch final : public Batch {
  using M = typename Exponentiation::Arithmetic;
  using L = typename M::Lanes;
  static constexpr int N = M::kLimbs;
  static constexpr int V = M::kVectors;

 public:
  static constexpr unsigned kRadixBits = N * L::kLimbBits;

  static Batch* open(void* memory) { return new (memory) SlicedBatch; }

  static void close(Batch* base) {
    auto* batch = static_cast<SlicedBatch*>(base);
    batch->~SlicedBatch();
    wipe(batch, sizeof *batch);
    // The deepest calls, two levels of Karatsuba in a reduction, hold about 11N limbs between them.
    Limb<L> stack[12 * N + 96];
    wipe(stack, sizeof stack);
  }

  unsigned lanes() const override { return M::kNumbers; }
  unsigned radixBits() const override { return kRadixBits; }

  void setModuli(const Span* moduli) override {
    expand<L, N>(moduli_.n, InEveryLane<Span>(moduli).items);
    M::prepare(moduli_);
  }

  void load(Register out, const Span* values) override {
    Limb<L> sliced[N];
    expand<L, N>(sliced, InEveryLane<Span>(values).items);
    M::pack(registers_[out], sliced);
  }

  void loadReduced(Register out, const Span* values) override {
    Limb<L> t[2 * N];
    expand<L, 2 * N>(t, InEveryLane<Span>(values).items);
    M::reduce(registers_[out], t, moduli_);
  }

  void store(Word* const* out, std::size_t count, Register a) override {
    Limb<L> sliced[N];
    for (int i = 0; i < N; i++) sliced[i] = M::limbOf(registers_[a], i);
    contract<L, N, M::kBound>(InEveryLane<Word*>(out).items, count, sliced, moduli_.n);
  }

  void multiply(Register out, Register a, Register b) override {
    M::multiply(registers_[out], registers_[a], registers_[b], moduli_);
  }

  void square(Register out, Register a) override { M::square(registers_[out], registers_[a], moduli_); }

  void reduce(Register out, Register a) override {
    Limb<L> t[2 * N];
    for (int i = 0; i < 2 * N; i++) t[i] = i < N ? M::limbOf(registers_[a], i) : Limb<L>{};
    M::reduce(registers_[out], t, moduli_);
  }

  void copy(Register out, Register a, unsigned laneMask) override {
    Uint<L> mask{};
    for (unsigned lane = 0; lane < L::kLanes; lane++) mask[lane] = -Word{laneMask >> lane % M::kNumbers & 1};
    mask = L::opaque(mask);
    for (int i = 0; i < V; i++) {
      registers_[out][i] = Limb<L>((Uint<L>(registers_[a][i]) & mask) | (Uint<L>(registers_[out][i]) & ~mask));
    }
  }

  void power(Register out, Register base, Register one, const Span* exponents, std::size_t bits) override {
    exponentiation_.power(registers_[out], registers_[base], registers_[one], InEveryLane<Span>(exponents).items, bits,
                          moduli_);
  }

  void powerOfTwo(Register out, Register one, const Span* exponents, std::size_t bits) override {
    Limb<L>* const y = registers_[out];
    const InEveryLane<Span> repeated(exponents);
    BitReader<L> reader(repeated.items);
    copyLimbs<L, V>(y, registers_[one]);
    while (bits-- > 0) {
      const Uint<L> mask = L::opaque(-reader.read(bits, 1));
      square(out, out);
      M::doubleWhere(y, mask);
    }
  }

 private:
  template <class Item>
  struct InEveryLane {
    FRS_INLINE explicit InEveryLane(const Item* given) {
      for (unsigned lane = 0; lane < L::kLanes; lane++) items[lane] = given[lane % M::kNumbers];
    }
    Item items[L::kLanes];
  };

  SecretMode mode_;
  typename M::Constants moduli_;
  Limb<L> registers_[kRegisters][V];
  Exponentiation exponentiation_;
};

template <class Exponentiation>
inline constexpr BatchFactory kFactory = {sizeof(SlicedBatch<Exponentiation>), SlicedBatch<Exponentiation>::open,
                                          SlicedBatch<Exponentiation>::close};

// One exponentiation for each size class in order, as far as there is one.
template <class... Exponentiations>
struct Methods {
  static_assert(
      [] {
        const unsigned modulusBits[] = {
            (SlicedBatch<Exponentiations>::kRadixBits - Exponentiations::Arithmetic::kSpareBits)...};
        for (unsigned i = 0; i < sizeof...(Exponentiations); i++) {
          if (modulusBits[i] < kClassBits[i]) return false;
        }
        return true;
      }(),
      "R must leave the spare bits that the arithmetic needs");

  static constexpr Kernel kernel(const Kernel* pair = nullptr) {
    return {(Exponentiations::Arithmetic::kNumbers | ...), {kFactory<Exponentiations>...}, pair};
  }
};

}  // namespace frs::kernel
