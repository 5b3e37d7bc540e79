// The multiplying instructions, at either register width.
//
// They are volatile assembly, which compilers keep in order and in place. Given intrinsics, they interleave whole rows
// and then spill the accumulators.
#pragma once

#include "kernel/isa/vectors.h"
#include "kernel/support.h"

namespace frs::kernel {

// `Tag` is a type of one back end's own, which keeps each back end's symbols apart.
template <int Lanes, class Tag>
struct X86 : Vectors<Lanes> {
  using typename Vectors<Lanes>::Real;
  using typename Vectors<Lanes>::Uint;

  FRS_INLINE static Uint madd52lo(Uint sum, Uint a, Uint b) {
    asm volatile("vpmadd52luq %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
    return sum;
  }

  FRS_INLINE static Uint madd52hi(Uint sum, Uint a, Uint b) {
    asm volatile("vpmadd52huq %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
    return sum;
  }

  FRS_INLINE static Real fma(Real a, Real b, Real sum) {
    asm("vfmadd231pd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
    return sum;
  }

  // high' = fma(a, b, high), then low += fma(a, b, high - high'). It takes one spare register.
  FRS_INLINE static void splitProduct(Real& high, Real& low, Real a, const Real& b) {
    Real rest;
    asm volatile(
        "vmovapd %0, %2\n\t"
        "vfmadd231pd %4, %3, %0\n\t"
        "vsubpd %0, %2, %2\n\t"
        "vfmadd231pd %4, %3, %2\n\t"
        "vaddpd %2, %1, %1"
        : "+&v"(high), "+v"(low), "=&v"(rest)
        : "v"(a), "m"(b));
  }

  // Left alone, compilers take a slower permutation, which also needs a register of indices.
  template <int F, class Vector>
  FRS_INLINE static Vector lanesFrom(Vector low, Vector high) {
    if constexpr (Lanes == 8 && F > 0 && F < 8) {
      Vector aligned;
      asm("valignq %3, %1, %2, %0" : "=v"(aligned) : "v"(low), "v"(high), "n"(F));
      return aligned;
    } else {
      return Vectors<Lanes>::template lanesFrom<F>(low, high);
    }
  }

  // `other` where the mask is set and `kept` elsewhere. It needs AVX-512.
  FRS_INLINE static Uint blend(Uint kept, Uint mask, const Uint& other) {
    asm volatile("vpternlogq $0xb8, %2, %1, %0" : "+v"(kept) : "v"(mask), "m"(other));
    return kept;
  }

  // Two words from memory, in every pair of lanes.
  FRS_INLINE static Uint repeatPair(const char* pair) {
    const auto& bytes = *reinterpret_cast<const char(*)[16]>(pair);
    Uint repeated;
    if constexpr (Lanes == 8) {
      asm("vbroadcasti32x4 %1, %0" : "=v"(repeated) : "m"(bytes));
    } else {
      asm("vbroadcastf128 %1, %0" : "=x"(repeated) : "m"(bytes));
    }
    return repeated;
  }

  // The same value, about which the compiler may now assume nothing.
  FRS_INLINE static Uint opaque(Uint value) {
    asm("" : "+v"(value));
    return value;
  }
};

}  // namespace frs::kernel
