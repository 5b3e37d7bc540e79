// Gathers the hooks' asynchronous calls into groups for the courier.
//
// It has libuv's own handles in place of JavaScript's timers, which a program may fake. A group leaves when it fills a
// batch, or else before the event loop next runs timers or waits, so gathering costs a call no turn.
#pragma once

#include "addon/courier.h"

namespace frs::addon {

// One call of the program's, while its job is out.
class Call {
 public:
  virtual ~Call() = default;
  // On the JavaScript thread. The job may have failed.
  virtual void complete(const Job& job) = 0;
};

class Gatherer {
 public:
  Gatherer(Napi::Env env, uv_loop_t* loop, Courier& courier);
  Gatherer(const Gatherer&) = delete;
  Gatherer& operator=(const Gatherer&) = delete;
  ~Gatherer() = default;

  void configure(unsigned lanes, std::uint64_t maxDelayMs);

  // Notes that a call has come, and returns whether it can hope to share a batch: another has come in this turn or is
  // still out, or the settings let it wait for one.
  bool arrive();

  void add(std::unique_ptr<Job> job, std::unique_ptr<Call> call);

 private:
  class Group;

  void watch();
  void endTurn() noexcept;
  void send() noexcept;
  void shutDown(napi_async_cleanup_hook_handle hook);
  std::array<uv_handle_t*, 3> handles();

  Courier& courier_;
  uv_prepare_t beforeWait_{};
  uv_check_t afterWait_{};
  uv_timer_t delay_{};
  napi_async_cleanup_hook_handle hook_ = nullptr;
  unsigned handlesOpen_ = 3;

  unsigned lanes_ = 1;
  std::uint64_t maxDelayMs_ = 0;
  bool hasArrival_ = false;
  std::vector<Task> jobs_;
  std::vector<std::unique_ptr<Call>> calls_;
  std::size_t lanesOpen_ = 0;
  // Those of every call that has not been completed, the open ones included.
  std::size_t lanesOut_ = 0;
};

}  // namespace frs::addon
