// A stack for the engine. An async job's own has 32 KB and no guard page.
#pragma once

#include <functional>

namespace frs::openssl {

class SideStack {
 public:
  // Throws std::bad_alloc.
  SideStack();
  ~SideStack();
  SideStack(const SideStack&) = delete;
  SideStack& operator=(const SideStack&) = delete;

  // Calls `work` on this stack and on the calling thread, one call at a time. It must not throw.
  void run(const std::function<void()>& work);

 private:
  char* memory_;
};

}  // namespace frs::openssl
