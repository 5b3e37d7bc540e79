// A model of the instructions in plain C++, so that any CPU, and valgrind, can run the algorithms. It is not shipped.
#pragma once

#include "kernel/isa/vectors.h"
#include "kernel/lanes/fma.h"
#include "kernel/lanes/ifma.h"
#include "kernel/lanes/short_ifma.h"

namespace frs::kernel::portable {

template <int Lanes>
struct Isa : Vectors<Lanes> {
  using Vectors<Lanes>::kLanes;
  using typename Vectors<Lanes>::Real;
  using typename Vectors<Lanes>::Uint;

  FRS_OUTLINE static Uint madd52lo(Uint sum, Uint a, Uint b) {
    for (unsigned i = 0; i < kLanes; i++) sum[i] += (a[i] * b[i]) & kMask;
    return sum;
  }
  FRS_OUTLINE static Uint madd52hi(Uint sum, Uint a, Uint b) {
    for (unsigned i = 0; i < kLanes; i++) sum[i] += std::uint64_t(__uint128_t{a[i] & kMask} * (b[i] & kMask) >> 52);
    return sum;
  }
  FRS_OUTLINE static Real fma(Real a, Real b, Real c) {
    for (unsigned i = 0; i < kLanes; i++) c[i] = __builtin_fma(a[i], b[i], c[i]);
    return c;
  }
  FRS_INLINE static void splitProduct(Real& high, Real& low, Real a, const Real& b) {
    const Real before = high;
    high = fma(a, b, before);
    low += fma(a, b, before - high);
  }
  FRS_INLINE static Uint blend(Uint kept, Uint mask, const Uint& other) { return (kept & ~mask) | (other & mask); }
  FRS_OUTLINE static Uint repeatPair(const char* pair) {
    Uint repeated{};
    __builtin_memcpy(&repeated, pair, 16);
    return Vectors<Lanes>::repeatLowestPair(repeated);
  }
  FRS_INLINE static Uint opaque(Uint value) {
    asm("" : "+m"(value));
    return value;
  }

 private:
  static constexpr std::uint64_t kMask = (std::uint64_t{1} << 52) - 1;
};

using Ifma = IfmaLanes<Isa<8>>;
using ShortIfma = ShortIfmaLanes<Isa<8>>;
using Fma = FmaLanes<Isa<8>, 48, 11>;

}  // namespace frs::kernel::portable
