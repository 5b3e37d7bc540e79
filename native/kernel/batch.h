// What the kernel offers to code that is built for no particular instruction set.
#pragma once

#include <cstddef>
#include <cstdint>

namespace frs {

using Word = std::uint64_t;
inline constexpr unsigned kWordBits = 64;
inline constexpr unsigned kMaxLanes = 8;

// A natural number, least significant word first. The count is public; the words may be secret.
struct Span {
  const Word* words;
  std::size_t count;
};

using Register = unsigned;
inline constexpr Register kRegisters = 8;

// Montgomery arithmetic in several lanes at once, each with its own odd modulus N, and R = 2^radixBits().
// Every array argument has lanes() entries. An output register may be one of the inputs.
// No branch or address depends on a modulus, a value or an exponent.
class Arithmetic {
 public:
  virtual unsigned lanes() const = 0;
  virtual unsigned radixBits() const = 0;
  virtual void setModuli(const Span* moduli) = 0;

  // out = value, for value < N.
  virtual void load(Register out, const Span* values) = 0;
  // out = value / R, for value < N·R.
  virtual void loadReduced(Register out, const Span* values) = 0;
  // Writes the least residue as `count` words, which must be enough for N.
  virtual void store(Word* const* out, std::size_t count, Register a) = 0;

  // out = a·b / R, a·a / R and a / R.
  virtual void multiply(Register out, Register a, Register b) = 0;
  virtual void square(Register out, Register a) = 0;
  virtual void reduce(Register out, Register a) = 0;
  // out = a in the lanes whose bit is set. Only in a Batch may the mask be secret.
  virtual void copy(Register out, Register a, unsigned laneMask) = 0;
  // out = base^exponent in Montgomery form, for exponents below 2^bits and bits >= 1. `one` holds R mod N.
  virtual void power(Register out, Register base, Register one, const Span* exponents, std::size_t bits) = 0;

 protected:
  ~Arithmetic() = default;
};

// That arithmetic in a SIMD kernel.
class Batch : public Arithmetic {
 public:
  // As `power`, for the base 2, which needs no table and no multiplication. `out` is not `one`.
  virtual void powerOfTwo(Register out, Register one, const Span* exponents, std::size_t bits) = 0;

 protected:
  ~Batch() = default;
};

// The longest modulus of each size class. The extra bit admits the longer prime of an odd-sized key.
inline constexpr unsigned kSizeClasses = 6;
inline constexpr unsigned kClassBits[kSizeClasses] = {513, 1025, 1537, 2049, 3073, 4097};

// One way to compute a size class. The kernel allocates nothing: the caller lends it memory.
struct BatchFactory {
  static constexpr std::size_t kAlignment = 64;
  std::size_t bytes;
  // Builds a batch in `memory` and sets the floating-point mode that it needs.
  Batch* (*open)(void* memory);
  // Wipes the memory and the stack that the batch used, and restores the floating-point mode.
  void (*close)(Batch* batch);
};

struct Kernel {
  unsigned lanes;
  // One whose `open` is null is not offered.
  BatchFactory classes[kSizeClasses];
  // For a lone operation: a kernel of two lanes, which spreads their limbs over the whole vector. It may be null.
  const Kernel* pair = nullptr;
};

// Plain data, safe to read on any CPU. Calling into one needs its instruction set.
extern const Kernel kIfma512Kernel;
extern const Kernel kIfma256Kernel;
extern const Kernel kAvx512Kernel;
extern const Kernel kAvxIfmaKernel;
extern const Kernel kAvx2Kernel;
extern const Kernel kAvx2PairKernel;

}  // namespace frs
