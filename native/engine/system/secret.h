// Storage for secrets, and the marks that let valgrind follow them.
#pragma once

#include <openssl/crypto.h>

#include <cstddef>
#include <memory>
#include <vector>

#include "kernel/batch.h"

#ifdef FRS_VALGRIND
#include <valgrind/memcheck.h>
#endif

namespace frs {

template <class T>
struct WipingAllocator {
  using value_type = T;

  WipingAllocator() = default;
  template <class U>
  explicit WipingAllocator(const WipingAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) { return std::allocator<T>().allocate(count); }
  void deallocate(T* memory, std::size_t count) {
    OPENSSL_cleanse(memory, count * sizeof(T));
    std::allocator<T>().deallocate(memory, count);
  }
  bool operator==(const WipingAllocator& /*other*/) const { return true; }
  bool operator!=(const WipingAllocator& /*other*/) const { return false; }
};

// A natural number, least significant word first, wiped when freed. Its length is public.
using Words = std::vector<Word, WipingAllocator<Word>>;

using SecretBytes = std::vector<std::uint8_t, WipingAllocator<std::uint8_t>>;

inline Span spanOf(const Words& words) { return {words.data(), words.size()}; }

inline void markSecret([[maybe_unused]] const Words& words) {
#ifdef FRS_VALGRIND
  VALGRIND_MAKE_MEM_UNDEFINED(words.data(), words.size() * sizeof(Word));
#endif
}

// These are for values that are computed from secrets but may be known, such as whether a result passed its check.
inline void markPublic([[maybe_unused]] const Words& words) {
#ifdef FRS_VALGRIND
  VALGRIND_MAKE_MEM_DEFINED(words.data(), words.size() * sizeof(Word));
#endif
}

inline Word revealed(Word value) {
#ifdef FRS_VALGRIND
  VALGRIND_MAKE_MEM_DEFINED(&value, sizeof value);
#endif
  return value;
}

inline bool declassify(Word condition) { return revealed(condition) != 0; }

}  // namespace frs
