#include "test/support/sabotage.h"

#include <utility>

#include "engine/powers/lanes.h"

namespace frs::test {
namespace {

const Kernel* realKernel;
Sabotage plan;

class SabotagedBatch final : public Batch {
 public:
  SabotagedBatch(const BatchFactory& factory, void* memory) : close_(factory.close), real_(*factory.open(memory)) {}
  ~SabotagedBatch() { close_(&real_); }

  unsigned lanes() const override { return real_.lanes(); }
  unsigned radixBits() const override { return real_.radixBits(); }

  void setModuli(const Span* moduli) override {
    Words modulus = resized(moduli[plan.lane], moduli[plan.lane].count);
    if (isDue()) damage(modulus.data(), modulus.size());
    real_.setModuli(
        gather(lanes(), [&](unsigned lane) { return lane == plan.lane ? spanOf(modulus) : moduli[lane]; }).data());
  }

  void store(Word* const* out, std::size_t count, Register a) override {
    real_.store(out, count, a);
    if (isDue()) damage(out[plan.lane], count);
  }

  void load(Register out, const Span* values) override { wrote(out, &Batch::load, values); }
  void loadReduced(Register out, const Span* values) override { wrote(out, &Batch::loadReduced, values); }
  void multiply(Register out, Register a, Register b) override { wrote(out, &Batch::multiply, a, b); }
  void square(Register out, Register a) override { wrote(out, &Batch::square, a); }
  void reduce(Register out, Register a) override { wrote(out, &Batch::reduce, a); }
  void copy(Register out, Register a, unsigned laneMask) override { real_.copy(out, a, laneMask); }

  void power(Register out, Register base, Register one, const Span* exponents, std::size_t bits) override {
    leak(exponents[0].words[0]);
    if (plan.kind == Sabotage::kThrow) throw std::bad_alloc();
    if (plan.watch != nullptr) {
      const LaneWords bases(real_, base, radixBits() / kWordBits + 1);
      for (unsigned lane = 0; lane < lanes(); lane++) plan.watch(bases.span(lane));
    }
    wrote(out, &Batch::power, base, one, exponents, bits);
    if (plan.kind == Sabotage::kEveryPower || (plan.kind == Sabotage::kLongPowers && bits > kWordBits)) damage(out);
    if (plan.kind == Sabotage::kPowersAreOne) real_.copy(out, one, 1U << plan.lane);
  }

  void powerOfTwo(Register out, Register one, const Span* exponents, std::size_t bits) override {
    leak(exponents[0].words[0]);
    wrote(out, &Batch::powerOfTwo, one, exponents, bits);
  }

 private:
  bool isDue() { return (plan.kind == Sabotage::kFlipBit || plan.kind == Sabotage::kClear) && steps_++ == plan.step; }

  template <class Method, class... Arguments>
  void wrote(Register out, Method method, Arguments... arguments) {
    (real_.*method)(out, arguments...);
    if (isDue()) damage(out);
  }

  static void damage(Word* words, std::size_t count) {
    words[0] ^= 0x10;
    if (plan.kind == Sabotage::kClear) std::fill_n(words, count, 0);
  }

  void damage(Register target) {
    const std::size_t count = radixBits() / kWordBits + 1;
    LaneWords values(real_, target, count);
    damage(values.data(plan.lane), count);
    real_.load(target, gather(lanes(), [&](unsigned lane) { return values.span(lane); }).data());
  }

  static void leak(Word secret) {
    if (plan.kind == Sabotage::kBranch) {
      for (Word spins = (secret & 2) * 4000 + (secret >> 2) % 1024; spins > 0; spins--) asm volatile("");
    } else if (plan.kind == Sabotage::kAddress) {
      static Word table[1024][4];
      asm volatile("vmovdqu %1, %%ymm0\n\tvmovdqu %%ymm0, %0\n\tvzeroupper"
                   : "=m"(table[0])
                   : "m"(table[(secret >> 1) % 1024])
                   : "xmm0");
    }
  }

  void (*close_)(Batch*);
  Batch& real_;
  unsigned steps_ = 0;
};

template <std::size_t... Classes>
Kernel wrap(std::index_sequence<Classes...> /*classes*/) {
  return {realKernel->lanes,
          {{realKernel->classes[Classes].bytes,
            realKernel->classes[Classes].open == nullptr ? nullptr : +[](void* memory) -> Batch* {
              return new SabotagedBatch(realKernel->classes[Classes], memory);
            },
            [](Batch* batch) { delete static_cast<SabotagedBatch*>(batch); }}...}};
}

}  // namespace

const Kernel& sabotaged(const Kernel& real, Sabotage sabotage) {
  static Kernel wrapped;
  realKernel = &real;
  plan = sabotage;
  wrapped = wrap(std::make_index_sequence<kSizeClasses>());
  return wrapped;
}

}  // namespace frs::test
