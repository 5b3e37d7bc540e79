// Records what a sleeping engine thread executes inside one shared object, from when it wakes until it has a result.
//
//   tracer THREAD BASE INSTRUCTIONS OUTPUT LIMIT
//
// The thread is one of the parent process. INSTRUCTIONS lists those of the object, by rising offset. OUTPUT gets two
// 32-bit words for each one executed, from the first vector one on: its line in that list, and base + index·scale of a
// wide memory operand. It stops early after LIMIT of them.
//
// A stop costs as much as thousands of instructions. So a Forecast runs ahead as far as it can, and the thread then
// catches up, and must arrive with the registers that were foretold.
#include <fcntl.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/user.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <fstream>
#include <iostream>
#include <system_error>
#include <vector>

#include "test/secrets/forecast.h"

namespace frs::test {
namespace {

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

  std::uint64_t position() const { return registers_.rip; }
  std::uint64_t returnAddress() const { return request(PTRACE_PEEKDATA, registers_.rsp); }

  Forecast::Registers registers() const {
    const user_regs_struct& r = registers_;
    return {r.rax, r.rcx, r.rdx, r.rbx, r.rsp, r.rbp, r.rsi, r.rdi,   r.r8,
            r.r9,  r.r10, r.r11, r.r12, r.r13, r.r14, r.r15, r.eflags};
  }

  void step() { resume(PTRACE_SINGLESTEP); }

  // Other threads must stay out of this code meanwhile. Virtual machines may lack hardware breakpoints.
  void runTo(std::uint64_t address) {
    if (address == position()) return;
    const auto word = std::uint64_t(request(PTRACE_PEEKTEXT, address));
    request(PTRACE_POKETEXT, address, (word & ~std::uint64_t{0xff}) | 0xcc);
    resume(PTRACE_CONT);
    if (position() != address + 1) throw std::runtime_error("the thread stopped elsewhere");
    request(PTRACE_POKETEXT, address, word);
    request(PTRACE_POKEUSER, offsetof(user_regs_struct, rip), address);
    registers_.rip = address;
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

void awaitSleepOfParent() {
  for (std::string id, name, state; state != "S"; usleep(1000))
    std::ifstream("/proc/" + std::to_string(getppid()) + "/stat") >> id >> name >> state;
}

// The list is mapped, as a trace visits little of it.
class Code {
 public:
  explicit Code(const char* file) {
    const int descriptor = open(file, O_RDONLY);
    if (descriptor < 0) throw std::system_error(errno, std::generic_category(), file);
    const auto size = std::size_t(lseek(descriptor, 0, SEEK_END));
    const void* const bytes = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (bytes == MAP_FAILED) throw std::system_error(errno, std::generic_category(), file);
    close(descriptor);
    begin_ = static_cast<const Instruction*>(bytes);
    end_ = begin_ + size / sizeof(Instruction);
  }

  const Instruction& operator[](std::uint32_t line) const { return begin_[line]; }
  bool has(std::uint64_t offset) const { return find(offset) != nullptr; }
  std::uint32_t lineAt(std::uint64_t offset) const {
    const Instruction* const found = find(offset);
    if (found == nullptr) throw std::runtime_error("no instruction starts at offset " + std::to_string(offset));
    return std::uint32_t(found - begin_);
  }

 private:
  const Instruction* find(std::uint64_t offset) const {
    const auto* at = std::partition_point(begin_, end_, [&](const Instruction& each) { return each.offset < offset; });
    return at != end_ && at->offset == offset ? at : nullptr;
  }

  const Instruction *begin_, *end_;
};

class Tracer {
 public:
  Tracer(Thread& thread, std::uint64_t base, Code code, std::size_t limit)
      : thread_(thread), base_(base), code_(code), limit_(limit) {}

  std::vector<std::uint32_t> run() {
    while (!isInside()) thread_.step();
    awaitSleepOfParent();
    for (;;) {
      Forecast forecast(thread_.registers());
      std::vector<std::uint32_t> path;
      const std::uint32_t line = runAhead(forecast, path);
      if (isOver(line)) return records_;

      for (const std::uint32_t passed : path) {
        if (passed != line) continue;
        thread_.runTo(base_ + code_[line].offset);
        thread_.step();
      }
      thread_.runTo(base_ + code_[line].offset);
      if (!forecast.agreesWith(thread_.registers()))
        throw std::runtime_error("the forecast was wrong at offset " + std::to_string(code_[line].offset));
      if (code_[line].name[0] == '*') stepThrough(line);
    }
  }

 private:
  bool isInside() const { return code_.has(thread_.position() - base_); }
  bool isOver(std::uint32_t line) const { return code_[line].name == "end" || records_.size() >= 2 * limit_; }

  void record(std::uint32_t line, std::uint64_t address) {
    if (code_[line].isVector != 0 || !records_.empty()) records_.insert(records_.end(), {line, std::uint32_t(address)});
  }

  // Returns the first line that needs the real thread.
  std::uint32_t runAhead(Forecast& forecast, std::vector<std::uint32_t>& path) {
    std::vector<std::uint32_t> callers;
    std::uint32_t line = code_.lineAt(thread_.position() - base_);
    while (!isOver(line)) {
      const Instruction& each = code_[line];
      const bool isConditional = each.name[0] == 'j' && each.name != "jmp", isReturn = each.name == "*ret";
      if (each.name[0] == '*' && !(isReturn && !callers.empty())) break;
      if (isConditional && !forecast.knows(Forecast::kFlags)) break;
      if (each.name == "wide" && !forecast.knowsAddress(each)) break;
      record(line, each.name == "wide" ? forecast.address(each) : 0);
      path.push_back(line++);
      forecast.execute(each);
      if (each.name == "call") {
        callers.push_back(line);
        forecast.moveStack(-8);
      }
      if (isReturn) {
        line = callers.back();
        callers.pop_back();
        forecast.moveStack(8);
      } else if (each.name == "call" || each.name == "jmp" || (isConditional && forecast.isTaken(each.name))) {
        line = code_.lineAt(each.constant);
      }
    }
    return line;
  }

  // A jump whose target only the thread knows. A function of another library runs to its end.
  void stepThrough(std::uint32_t line) {
    record(line, 0);
    thread_.step();
    if (!isInside()) thread_.runTo(thread_.returnAddress());
  }

  Thread& thread_;
  std::uint64_t base_;
  Code code_;
  std::size_t limit_;
  std::vector<std::uint32_t> records_;
};

}  // namespace
}  // namespace frs::test

int main(int argc, char** argv) try {
  using namespace frs::test;
  if (argc != 6) throw std::invalid_argument("usage: tracer THREAD BASE INSTRUCTIONS OUTPUT LIMIT");
  const Code code(argv[3]);
  // A thread that leaves the foretold path may never meet the breakpoint.
  alarm(600);
  Thread thread(std::stoi(argv[1]));
  Tracer tracer(thread, std::stoull(argv[2]), code, std::stoull(argv[5]));
  std::cout << "attached" << std::endl;  // NOLINT(performance-avoid-endl): the caller waits for this line
  const std::vector<std::uint32_t> records = tracer.run();
  thread.detach();
  std::ofstream(argv[4], std::ios::binary)
      .write(reinterpret_cast<const char*>(records.data()), std::streamsize(records.size() * sizeof records[0]));
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
