// Vector types by lane count. Their operators compile to whatever instruction set the including file is built for.
#pragma once

#include <cstdint>

namespace frs::kernel {

template <int Lanes>
struct Vectors;

template <>
struct Vectors<8> {
  static constexpr unsigned kLanes = 8;
  using Uint = std::uint64_t __attribute__((vector_size(64)));
  using Int = std::int64_t __attribute__((vector_size(64)));
  using Real = double __attribute__((vector_size(64)));
};

template <>
struct Vectors<4> {
  static constexpr unsigned kLanes = 4;
  using Uint = std::uint64_t __attribute__((vector_size(32)));
  using Int = std::int64_t __attribute__((vector_size(32)));
  using Real = double __attribute__((vector_size(32)));
};

}  // namespace frs::kernel
