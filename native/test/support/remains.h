// What a computation has left in its thread's registers and below its stack pointer.
#pragma once

#include <algorithm>
#include <memory>
#include <set>
#include <utility>

#include "engine/numbers/words.h"
#include "engine/system/cpu.h"
#include "engine/system/traces.h"

namespace frs::test {

// Sanitizers move local arrays off the stack and forbid reading it.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
inline constexpr bool kSanitized = true;
#else
inline constexpr bool kSanitized = false;
#endif

class Remains {
 public:
  // Also leaves both clean, so a first call takes away what the test itself has left.
  [[gnu::noinline]] void collect() {
    Word stack[kStackWords];
    if (cpuFlags() != 0) {
      asm volatile("xsave %0" : "=m"(words_->registers) : "a"(0xe7), "d"(0));
    } else {
      asm volatile("fxsave %0" : "=m"(words_->registers));
    }
    asm volatile("" : "=m"(stack));
    for (std::size_t i = 0; i < kStackWords; i++) words_->stack[i] = std::exchange(stack[i], 0);
    asm volatile("" : : "m"(stack));
    wipeRegisters();
  }

  // How many words are a piece of the number: a word, or a limb of any back end, as an integer or a double.
  std::size_t piecesOf(Span number) const {
    std::set<Word> pieces(number.words, number.words + number.count);
    for (unsigned bits = 46; bits <= 52; bits++) {
      for (std::size_t at = 0; at + kWordBits < number.count * kWordBits; at += bits) {
        const Wide both = Wide{number.words[at / kWordBits + 1]} << kWordBits | number.words[at / kWordBits];
        const auto limb = std::int64_t(Word(both >> at % kWordBits) & ((Word{1} << bits) - 1));
        pieces.insert(Word(limb));
        for (const std::int64_t value : {limb, limb + 1}) {
          for (const double real : {double(value), double(value - (std::int64_t{1} << bits))})
            pieces.insert(__builtin_bit_cast(Word, real));
        }
      }
    }
    const auto isPiece = [&](Word word) { return word != 0 && pieces.count(word) != 0; };
    return std::count_if(std::begin(words_->registers), std::end(words_->registers), isPiece) +
           std::count_if(std::begin(words_->stack), std::end(words_->stack), isPiece);
  }

 private:
  static constexpr std::size_t kStackWords = 16384;

  struct alignas(64) Copy {
    Word registers[512], stack[kStackWords];
  };
  std::unique_ptr<Copy> words_ = std::make_unique<Copy>();
};

}  // namespace frs::test
