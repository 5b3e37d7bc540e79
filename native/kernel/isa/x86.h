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

  // `other` where the mask is set and `kept` elsewhere. It needs AVX-512.
  FRS_INLINE static Uint blend(Uint kept, Uint mask, const Uint& other) {
    asm volatile("vpternlogq $0xb8, %2, %1, %0" : "+v"(kept) : "v"(mask), "m"(other));
    return kept;
  }

  // The same value, about which the compiler may now assume nothing.
  FRS_INLINE static Uint opaque(Uint value) {
    asm("" : "+v"(value));
    return value;
  }
};

}  // namespace frs::kernel
