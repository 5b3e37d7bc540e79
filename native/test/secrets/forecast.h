// A model of the general registers, which tells where a thread will go without stopping it at every instruction.
//
// It follows the plain arithmetic of counters and pointers. Whatever comes from memory or a vector is unknown, and so
// is every secret that was not in a register at the last stop. The thread must be asked when a branch or an address
// depends on an unknown.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <string_view>

namespace frs::test {

// Up to seven letters, and zeros. Every instruction that is run meets several comparisons, so they are kept short.
struct Name {
  char text[8];

  template <std::size_t Size>
  bool operator==(const char (&other)[Size]) const {
    return std::memcmp(text, other, Size) == 0;
  }
  template <std::size_t Size>
  bool operator!=(const char (&other)[Size]) const {
    return !(*this == other);
  }
  char operator[](std::size_t at) const { return text[at]; }
};

// Byte for byte as test/secrets/decode.js writes it. Registers go by their encoding, and -1 is none.
struct Instruction {
  Name name;
  // Without a source register, this is the source of arithmetic. It is also a displacement, and the offset of a jump's
  // target.
  std::uint64_t constant;
  std::uint32_t offset, bits;
  std::int32_t destination, source, base, index;
  std::uint32_t scale;
  // A bit for each register that gets an unknown value, and kFlags.
  std::uint32_t spoils;
  std::uint32_t isVector, unused;
};
static_assert(sizeof(Instruction) == 56);

class Forecast {
 public:
  static constexpr int kStackPointer = 4, kFlags = 16;
  using Registers = std::array<std::uint64_t, kFlags + 1>;

  explicit Forecast(const Registers& real) : values_(real) {}

  bool agreesWith(const Registers& real) const {
    for (int i = 0; i < kFlags; i++) {
      if (knows(i) && values_[i] != real[i]) return false;
    }
    return true;
  }

  bool knows(int which) const { return which < 0 || (unknown_ >> which & 1) == 0; }
  bool knowsAddress(const Instruction& i) const { return knows(i.base) && knows(i.index); }
  std::uint64_t address(const Instruction& i) const { return value(i.base) + value(i.index) * i.scale; }

  // For a conditional jump, whose name is "j", perhaps "n", and one of these conditions.
  bool isTaken(const Name& name) const {
    const auto flag = [&](unsigned bit) { return (values_[kFlags] >> bit & 1) != 0; };
    const bool isNegated = name[1] == 'n', isLess = flag(kSign) != flag(kOverflow);
    const std::string_view condition = &name.text[isNegated ? 2 : 1];
    const bool holds = condition == "e"    ? flag(kZero)
                       : condition == "s"  ? flag(kSign)
                       : condition == "b"  ? flag(kCarry)
                       : condition == "be" ? flag(kCarry) || flag(kZero)
                       : condition == "l"  ? isLess
                                           : isLess || flag(kZero);
    return holds != isNegated;
  }

  void moveStack(int bytes) { values_[kStackPointer] += bytes; }

  void execute(const Instruction& i) {
    if (i.destination >= 0) compute(i);
    unknown_ |= i.spoils;
  }

 private:
  static constexpr unsigned kCarry = 0, kZero = 6, kSign = 7, kOverflow = 11;

  std::uint64_t value(int which) const { return which < 0 ? 0 : values_[which]; }

  void set(int which, std::uint64_t value, bool isKnown) {
    values_[which] = value;
    unknown_ = (unknown_ & ~(1U << which)) | unsigned(!isKnown) << which;
  }

  // Operands are moved to the top of a word, so that the flags come out the same for either width.
  void compute(const Instruction& i) {
    const unsigned spare = 64 - i.bits;
    const std::uint64_t a = value(i.destination) << spare, b = (i.source < 0 ? i.constant : value(i.source)) << spare;
    if (i.name == "mov") return set(i.destination, b >> spare, knows(i.source));
    if (i.name == "lea") return set(i.destination, (address(i) + i.constant) << spare >> spare, knowsAddress(i));
    if (i.name == "movslq") return set(i.destination, std::int64_t(b << 32) >> 32, knows(i.source));
    if (i.name == "shl") return set(i.destination, a << i.constant >> spare, knows(i.destination));

    const bool isKnown = knows(i.destination) && knows(i.source);
    std::uint64_t result = a & b, carry = 0, overflow = 0;
    if (i.name == "add") {
      carry = __builtin_add_overflow(a, b, &result) ? 1 : 0;
      overflow = ((a ^ result) & (b ^ result)) >> 63;
    } else if (i.name == "sub" || i.name == "cmp") {
      carry = __builtin_sub_overflow(a, b, &result) ? 1 : 0;
      overflow = ((a ^ b) & (a ^ result)) >> 63;
    }
    set(kFlags, carry << kCarry | unsigned(result == 0) << kZero | result >> 63 << kSign | overflow << kOverflow,
        isKnown);
    if (i.name != "cmp" && i.name != "test") set(i.destination, result >> spare, isKnown);
  }

  Registers values_;
  unsigned unknown_ = 0;
};

}  // namespace frs::test
