// Compiler plumbing shared by the kernel's routines.
//
// Everything in the kernel is a template over a lane type or is always inlined, and it calls no inline function of the
// standard library. So no symbol built for one instruction set can reach another through the linker.
#pragma once

#include <cstddef>

// Unrolling keeps a tile's columns in registers. Instrumented builds define FRS_ROLLED to compile in reasonable time.
#if defined(FRS_ROLLED)
#define FRS_UNROLL
#elif defined(__clang__)
#define FRS_UNROLL _Pragma("clang loop unroll(full)")
#else
#define FRS_UNROLL _Pragma("GCC unroll 128")
#endif
#define FRS_LOOP _Pragma("GCC unroll 1")

#define FRS_INLINE [[gnu::always_inline]] inline
#if defined(__clang__)
#define FRS_OUTLINE [[gnu::noinline]]
#else
#define FRS_OUTLINE [[gnu::noipa]]
#endif

namespace frs::kernel {

template <class L>
using Limb = typename L::Limb;
template <class L>
using Column = typename L::Column;
template <class L>
using Uint = typename L::Uint;

// Whether a routine's output limbs are in the lane type's normal range, as a factor's must be, or only fit to be added.
enum class Carries : bool { kPropagated, kDeferred };

// Work that a reduction does between its rows. start() gives a function that is called once for each limb index.
struct NoSideJob {
  struct Rows {
    FRS_INLINE void operator()(int /*row*/) const {}
  };
  FRS_INLINE static Rows start() { return {}; }
};
inline constexpr NoSideJob kNoSideJob;

// The widest tile that fits the registers and divides N.
template <class L, int N>
inline constexpr int kTile = [] {
  int k = L::kMaxTile;
  while (N % k != 0) k--;
  return k;
}();

// Hides a pointer's value, so that the compiler reads an operand again from memory. Left alone it keeps every limb that
// it has read alive, and spills the accumulators to make room.
template <class T>
FRS_INLINE T* reread(T* pointer) {
  asm volatile("" : "+r"(pointer));
  return pointer;
}

template <auto Routine, class... Arguments>
FRS_OUTLINE auto outlined(Arguments... arguments) {
  return Routine(arguments...);
}

// Calls a tile routine for an N-limb operand. It is inlined where the operand is one tile of a lane type with short
// code. Otherwise one copy serves all callers and sizes, which keeps an exponentiation in the instruction cache.
template <class L, int N, auto Routine, class... Arguments>
FRS_INLINE auto callTiled(Arguments... arguments) {
  if constexpr (L::kInlineSingleTile && kTile<L, N> == N) {
    return Routine(arguments...);
  } else {
    return outlined<Routine>(arguments...);
  }
}

FRS_INLINE void wipe(void* memory, std::size_t bytes) {
  __builtin_memset(memory, 0, bytes);
  asm volatile("" : : "r"(memory) : "memory");
}

}  // namespace frs::kernel
