#include "side_stack.h"

#include <openssl/async.h>
#include <sys/mman.h>
#include <ucontext.h>

#include <new>

namespace frs::openssl {
namespace {

// Only the pages that are touched take memory.
constexpr std::size_t kGuardBytes = std::size_t{64} << 10;
constexpr std::size_t kStackBytes = std::size_t{1} << 20;

// makecontext passes only integers.
thread_local const std::function<void()>* pendingWork = nullptr;

void enter() noexcept { (*pendingWork)(); }

}  // namespace

SideStack::SideStack()
    : memory_(static_cast<char*>(
          mmap(nullptr, kGuardBytes + kStackBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0))) {
  if (memory_ == MAP_FAILED) throw std::bad_alloc();
  if (mprotect(memory_ + kGuardBytes, kStackBytes, PROT_READ | PROT_WRITE) != 0) {
    munmap(memory_, kGuardBytes + kStackBytes);
    throw std::bad_alloc();
  }
}

SideStack::~SideStack() { munmap(memory_, kGuardBytes + kStackBytes); }

void SideStack::run(const std::function<void()>& work) {
  ucontext_t caller{};
  ucontext_t callee{};
  getcontext(&callee);
  callee.uc_stack = {memory_ + kGuardBytes, 0, kStackBytes};
  callee.uc_link = &caller;
  makecontext(&callee, enter, 0);
  pendingWork = &work;
  // Another module may serve the engine's random numbers, and must not pause the job from here.
  ASYNC_block_pause();
  swapcontext(&caller, &callee);
  ASYNC_unblock_pause();
  pendingWork = nullptr;
}

}  // namespace frs::openssl
