// Carries groups of jobs to the engine and their outcomes back to JavaScript, with one crossing each way.
//
// Workers wake the event loop through libuv. A thread-safe function of Node-API would do that too, but it keeps the
// AsyncLocalStorage stores of whoever created it alive for good.
#pragma once

#include <napi.h>
#include <uv.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <thread>
#include <unordered_map>
#include <vector>

#include "engine/scheduling/engine.h"

namespace frs::addon {

// Lives on one JavaScript thread, and keeps its event loop alive only while a group is out. When that thread ends, it
// stops the engine.
class Courier final : private Alarm {
 public:
  Courier(Napi::Env env, uv_loop_t* loop, Engine& engine);
  Courier(const Courier&) = delete;
  Courier& operator=(const Courier&) = delete;
  ~Courier() = default;

  // Gets a group's jobs back, on the JavaScript thread, in a later turn.
  class Receiver {
   public:
    virtual ~Receiver() = default;
    virtual void receive(const std::vector<Task>& jobs) = 0;
  };

  // Returns the group's number. Where the engine refuses the jobs, they come back with that as their status.
  std::int64_t send(std::vector<Task> jobs, std::unique_ptr<Receiver> receiver);

  // Does nothing where the group has come back.
  void cancel(std::int64_t group, std::size_t index);

  // `listener` gets the number of new faults in a later turn, before the outcomes of the groups that had them.
  void onFaults(Napi::Function listener);

 private:
  struct Group final : Listener {
    Group(Courier& courier, std::int64_t number, std::vector<Task> jobs, std::unique_ptr<Receiver> receiver);
    void finished(Job& job) noexcept override;

    Courier& courier;
    std::int64_t number;
    std::vector<Task> jobs;
    std::unique_ptr<Receiver> receiver;
    std::atomic<std::size_t> unfinished;
    Group* nextFinished = nullptr;
  };

  uv_handle_t* handle() { return reinterpret_cast<uv_handle_t*>(&bell_); }
  void ring() noexcept override;
  void deliverFinished() noexcept;
  template <class Call>
  void callJavaScript(Call call);
  void shutDown(napi_async_cleanup_hook_handle hook);

  Napi::Env env_;
  Engine& engine_;
  const std::thread::id thread_ = std::this_thread::get_id();
  Napi::FunctionReference onFaults_;
  // Whether this thread has found a fault since the last delivery began.
  bool hasRung_ = false;
  uv_async_t bell_{};
  napi_async_cleanup_hook_handle hook_ = nullptr;
  std::int64_t groupsSent_ = 0;
  std::unordered_map<std::int64_t, std::unique_ptr<Group>> groups_;
  // The groups that await delivery, oldest first. Workers add to the list without allocating.
  std::mutex mutex_;
  Group* firstFinished_ = nullptr;
  Group* lastFinished_ = nullptr;
};

}  // namespace frs::addon
