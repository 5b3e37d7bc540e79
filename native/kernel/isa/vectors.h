// Vector types by lane count. Their operators compile to whatever instruction set the including file is built for.
#pragma once

#include <cstdint>

#include "kernel/support.h"

namespace frs::kernel {

template <int Lanes>
struct Vectors;

template <>
struct Vectors<8> {
  static constexpr unsigned kLanes = 8;
  using Uint = std::uint64_t __attribute__((vector_size(64)));
  using Int = std::int64_t __attribute__((vector_size(64)));
  using Real = double __attribute__((vector_size(64)));

  // The lanes of `low` and then `high`, from lane F on.
  template <int F, class Vector>
  FRS_INLINE static Vector lanesFrom(Vector low, Vector high) {
    return __builtin_shufflevector(low, high, F, F + 1, F + 2, F + 3, F + 4, F + 5, F + 6, F + 7);
  }
  template <class Vector>
  FRS_INLINE static Vector repeatLowestPair(Vector x) {
    return __builtin_shufflevector(x, x, 0, 1, 0, 1, 0, 1, 0, 1);
  }
};

template <>
struct Vectors<4> {
  static constexpr unsigned kLanes = 4;
  using Uint = std::uint64_t __attribute__((vector_size(32)));
  using Int = std::int64_t __attribute__((vector_size(32)));
  using Real = double __attribute__((vector_size(32)));

  template <int F, class Vector>
  FRS_INLINE static Vector lanesFrom(Vector low, Vector high) {
    return __builtin_shufflevector(low, high, F, F + 1, F + 2, F + 3);
  }
  template <class Vector>
  FRS_INLINE static Vector repeatLowestPair(Vector x) {
    return __builtin_shufflevector(x, x, 0, 1, 0, 1);
  }
};

}  // namespace frs::kernel
