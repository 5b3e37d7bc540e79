// Records what a sleeping engine thread executes inside one shared object, from when it wakes until it sleeps again.
//
//   tracer THREAD BASE INSTRUCTIONS OUTPUT LIMIT
//
// INSTRUCTIONS has a line for each instruction: its offset, its Kind, and the base register, index register and scale
// of its memory operand (-1 for none). OUTPUT gets two 32-bit words for each instruction executed, from the first
// vector one on: its line number, and base + index·scale. It stops early after about LIMIT of them.
#include <linux/futex.h>
#include <sched.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/user.h>
#include <sys/wait.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <fstream>
#include <iostream>
#include <system_error>
#include <unordered_map>
#include <vector>

namespace {

// A vector instruction is one that writes no general register.
enum Kind : char { kVector = 'v', kJump = 'j', kOther = 'o' };

struct Instruction {
  std::uint64_t offset;
  char kind;
  int base, index, scale;
};

class Thread {
 public:
  explicit Thread(pid_t id) : id_(id) {
    // The two take turns, which is several times faster on one CPU.
    cpu_set_t one{};
    CPU_SET(sched_getcpu(), &one);
    for (const pid_t each : {0, id}) sched_setaffinity(each, sizeof one, &one);
    request(PTRACE_SEIZE);
    resume(PTRACE_INTERRUPT);
  }

  const user_regs_struct& registers() const { return registers_; }

  // In the order of their encoding.
  std::uint64_t general(int number) const {
    const user_regs_struct& r = registers_;
    const std::uint64_t all[] = {r.rax, r.rcx, r.rdx, r.rbx, r.rsp, r.rbp, r.rsi, r.rdi,
                                 r.r8,  r.r9,  r.r10, r.r11, r.r12, r.r13, r.r14, r.r15};
    return number < 0 ? 0 : all[number];
  }

  void step() { resume(PTRACE_SINGLESTEP); }

  // Other threads must stay out of this code meanwhile. Virtual machines may lack hardware breakpoints.
  void runTo(std::uint64_t address) {
    const auto word = std::uint64_t(request(PTRACE_PEEKTEXT, address));
    request(PTRACE_POKETEXT, address, (word & ~std::uint64_t{0xff}) | 0xcc);
    resume(PTRACE_CONT);
    request(PTRACE_POKETEXT, address, word);
    request(PTRACE_POKEUSER, offsetof(user_regs_struct, rip), address);
    registers_.rip = address;
  }

  // Whether the next instruction is the system call with which a condition variable waits.
  bool isAboutToSleep() {
    return registers_.rax == SYS_futex && (registers_.rsi & FUTEX_CMD_MASK & 0x7f) == FUTEX_WAIT_BITSET &&
           (request(PTRACE_PEEKTEXT, registers_.rip) & 0xffff) == 0x050f;
  }

  void detach() { request(PTRACE_DETACH); }

 private:
  long request(__ptrace_request what, std::uint64_t address = 0, std::uint64_t data = 0) const {
    errno = 0;
    const long result = ptrace(what, id_, address, data);
    if (errno != 0) throw std::system_error(errno, std::generic_category(), "ptrace");
    return result;
  }

  void resume(__ptrace_request how) {
    request(how);
    waitpid(id_, nullptr, __WALL);
    request(PTRACE_GETREGS, 0, reinterpret_cast<std::uint64_t>(&registers_));
  }

  pid_t id_;
  user_regs_struct registers_{};
};

// The end of the instructions that one stop covers: up to a jump, or to an address that may have changed on the way.
std::uint32_t endOfRun(const std::vector<Instruction>& code, std::uint32_t first) {
  std::uint32_t end = first;
  for (bool changed = false; code[end].kind != kJump && !(changed && code[end].base >= 0); end++) {
    changed = changed || code[end].kind != kVector;
  }
  return end == first ? first + 1 : end;
}

void trace(Thread& thread, std::uint64_t base, const std::vector<Instruction>& code, std::ostream& out,
           std::uint64_t limit) {
  std::unordered_map<std::uint64_t, std::uint32_t> lineAt;
  for (std::uint32_t line = 0; line < code.size(); line++) lineAt[base + code[line].offset] = line;

  std::uint64_t recorded = 0;
  for (bool started = false; recorded < limit && (!started || !thread.isAboutToSleep());) {
    const auto found = lineAt.find(thread.registers().rip);
    if (found == lineAt.end() || (!started && code[found->second].kind != kVector)) {
      thread.step();
      continue;
    }
    started = true;
    const std::uint32_t first = found->second;
    const std::uint32_t end = endOfRun(code, first);
    for (std::uint32_t line = first; line < end; line++) {
      const Instruction& each = code[line];
      const std::uint32_t record[] = {
          line, std::uint32_t(thread.general(each.base) + thread.general(each.index) * each.scale)};
      out.write(reinterpret_cast<const char*>(record), sizeof record);
    }
    recorded += end - first;
    if (end == first + 1) {
      thread.step();
    } else {
      thread.runTo(base + code[end].offset);
    }
  }
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 6) throw std::invalid_argument("usage: tracer THREAD BASE INSTRUCTIONS OUTPUT LIMIT");
  std::vector<Instruction> code;
  std::ifstream lines(argv[3]);
  for (Instruction each{}; lines >> each.offset >> each.kind >> each.base >> each.index >> each.scale;)
    code.push_back(each);
  std::ofstream out(argv[4], std::ios::binary);
  Thread thread(std::stoi(argv[1]));
  std::cout << "attached" << std::endl;  // NOLINT(performance-avoid-endl): the caller waits for this line
  trace(thread, std::stoull(argv[2]), code, out, std::stoull(argv[5]));
  thread.detach();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
