// Runs AVX-IFMA on any CPU with AVX2, in a program that is linked with this file or has it preloaded.
//
// A signal for every multiplication would be far too slow. So at an instruction's first SIGILL, its five bytes become a
// jump to a stub, which passes the three registers through memory to one routine of plain multiplications.
//
// The invalid opcode 0F 04 is answered as CPUID on a CPU that has AVX-IFMA and no AVX-512. test/support/native.js puts
// it in the place of CPUID, which cannot be trapped on every CPU.
#include <cpuid.h>
#include <sys/mman.h>
#include <ucontext.h>

#include <atomic>
#include <csignal>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <initializer_list>

#include "test/support/kernels.h"

// Above the return address lie the sum and the two factors. Every register and flag is kept. `shift` is 0 or 52.
asm(R"(
.macro MULTIPLY_ADD name, shift
  .text
  .hidden \name
\name:
  pushfq; push %rax; push %rdx; push %rcx
  .irp lane,0,8,16,24
    mov 72+\lane(%rsp), %rax; shl $12, %rax; shr $12, %rax
    mov 104+\lane(%rsp), %rcx; shl $12, %rcx; shr $12, %rcx
    mul %rcx
    shrd $\shift, %rdx, %rax; shl $12, %rax; shr $12, %rax
    add %rax, 40+\lane(%rsp)
  .endr
  pop %rcx; pop %rdx; pop %rax; popfq
  ret
.endm
MULTIPLY_ADD emulateLowHalf, 0
MULTIPLY_ADD emulateHighHalf, 52
)");
extern "C" [[gnu::visibility("hidden")]] const std::uint8_t emulateLowHalf[], emulateHighHalf[];

namespace frs::test {

unsigned emulatedFlags() { return kAvxIfma; }

namespace {

using Code = std::uint8_t*;

constexpr std::size_t kPage = 4096, kInstructionSize = 5;

class StubWriter {
 public:
  // A jump reaches 2 GB, so the stubs go in the first free pages below the code.
  Code begin(Code near) {
    constexpr std::size_t kArea = 1 << 20, kLongestStub = 96;
    if (end_ - at_ < std::ptrdiff_t(kLongestStub) || std::abs(near - at_) > 1 << 30) {
      void* area = MAP_FAILED;
      for (Code wish = near - std::uintptr_t(near) % kPage - kArea; area == MAP_FAILED; wish -= kArea) {
        if (near - wish > 1 << 30) std::abort();
        area = mmap(wish, kArea, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE,
                    -1, 0);
      }
      at_ = static_cast<Code>(area);
      end_ = at_ + kArea;
    }
    return at_;
  }

  void put(std::initializer_list<unsigned> bytes) {
    for (const unsigned byte : bytes) *at_++ = std::uint8_t(byte);
  }
  template <class Number>
  void putNumber(Number number) {
    std::memcpy(at_, &number, sizeof number);
    at_ += sizeof number;
  }

  // lea rsp, [rsp + bytes], which changes no flag.
  void moveStack(std::int32_t bytes) {
    put({0x48, 0x8d, 0xa4, 0x24});
    putNumber(bytes);
  }
  // vmovdqu between a register and [rsp + offset].
  void store(unsigned ymm, unsigned offset) { move(0x7f, ymm, offset); }
  void load(unsigned ymm, unsigned offset) { move(0x6f, ymm, offset); }
  // Through the address that follows a short jump.
  void call(const void* routine) {
    put({0xff, 0x15, 2, 0, 0, 0, 0xeb, 8});
    putNumber(std::uintptr_t(routine));
  }
  void jump(Code to) {
    put({0xe9});
    putNumber(std::int32_t(to - (at_ + 4)));
  }

 private:
  void move(unsigned opcode, unsigned ymm, unsigned offset) {
    put({0xc5, ymm < 8 ? 0xfeU : 0x7eU, opcode, 0x44 | ymm % 8 << 3, 0x24, offset});
  }

  Code at_ = nullptr;
  Code end_ = nullptr;
};

// VEX.256.66.0F38.W1 B4 or B5, between registers.
bool isMultiplyAdd(const std::uint8_t* at) {
  return at[0] == 0xc4 && (at[1] & 0x1f) == 2 && (at[2] & 0x87) == 0x85 && (at[3] & 0xfe) == 0xb4 && at[4] >> 6 == 3;
}

void redirect(Code at) {
  static StubWriter stubs;
  // VEX keeps the registers' upper bits inverted.
  const unsigned sum = (at[4] >> 3 & 7) | (~at[1] >> 4 & 8), a = ~at[2] >> 3 & 15, b = (at[4] & 7) | (~at[1] >> 2 & 8);
  constexpr int kFrame = 128 + 96;  // the red zone, and three registers
  const Code stub = stubs.begin(at);
  stubs.moveStack(-kFrame);
  stubs.store(sum, 0);
  stubs.store(a, 32);
  stubs.store(b, 64);
  stubs.call(at[3] == 0xb4 ? emulateLowHalf : emulateHighHalf);
  stubs.load(sum, 0);
  stubs.moveStack(kFrame);
  stubs.jump(at + kInstructionSize);

  const std::size_t inPage = std::uintptr_t(at) % kPage;
  if (mprotect(at - inPage, inPage + kInstructionSize, PROT_READ | PROT_WRITE | PROT_EXEC) != 0) std::abort();
  // Another thread that arrives meanwhile meets an invalid opcode, and waits in the handler.
  volatile std::uint8_t* const bytes = at;
  const auto distance = std::uint32_t(stub - (at + kInstructionSize));
  bytes[0] = 0x06;
  for (unsigned i = 0; i < 4; i++) bytes[1 + i] = std::uint8_t(distance >> 8 * i);
  bytes[0] = 0xe9;
}

void answerCpuid(greg_t* registers) {
  const auto leaf = unsigned(registers[REG_RAX]), subleaf = unsigned(registers[REG_RCX]);
  unsigned a = 0, b = 0, c = 0, d = 0;
  __cpuid_count(leaf, subleaf, a, b, c, d);
  if (leaf == 7 && subleaf == 0) {
    a = a > 1 ? a : 1;
    b &= ~unsigned(bit_AVX512F | bit_AVX512VL | bit_AVX512IFMA);
  }
  if (leaf == 7 && subleaf == 1) a |= 1U << 23;
  registers[REG_RAX] = a;
  registers[REG_RBX] = b;
  registers[REG_RCX] = c;
  registers[REG_RDX] = d;
  registers[REG_RIP] += 2;
}

void onIllegalInstruction(int /*signal*/, siginfo_t* info, void* context) {
  static std::atomic_flag isBusy = ATOMIC_FLAG_INIT;
  while (isBusy.test_and_set()) {
  }
  const auto at = static_cast<Code>(info->si_addr);
  if (isMultiplyAdd(at)) {
    redirect(at);
  } else if (at[0] == 0x0f && at[1] == 0x04) {
    answerCpuid(static_cast<ucontext_t*>(context)->uc_mcontext.gregs);
  } else if (at[0] != 0xe9) {
    std::abort();
  }
  isBusy.clear();
}

[[gnu::constructor]] void install() {
  struct sigaction action = {};
  action.sa_sigaction = onIllegalInstruction;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGILL, &action, nullptr);
}

}  // namespace
}  // namespace frs::test
