// Carries groups of jobs to the engine and their outcomes back to JavaScript, with one crossing each way.
#pragma once

#include <napi.h>

#include <atomic>
#include <memory>
#include <unordered_map>
#include <vector>

#include "engine/engine.h"

namespace frs::addon {

// Lives on one JavaScript thread, and keeps its event loop alive only while a group is out.
class Courier {
 public:
  // `onDone(id, outcomes)` is called once for each group that was accepted.
  Courier(Engine& engine, Napi::Function onDone);
  Courier(const Courier&) = delete;
  Courier& operator=(const Courier&) = delete;
  ~Courier() = default;

  Status send(Napi::Env env, std::uint32_t id, std::vector<Job> jobs);

 private:
  class Group;
  static void deliver(Napi::Env env, Napi::Function onDone, Courier* courier, Group* group);
  using Channel = Napi::TypedThreadSafeFunction<Courier, Group, deliver>;

  class Group final : public Listener {
   public:
    Group(Channel channel, std::uint32_t id, std::vector<Job> jobs);
    void finished(Job& job) noexcept override;

    std::uint32_t id;
    std::vector<Job> jobs;

   private:
    Channel channel_;
    std::atomic<std::size_t> unfinished_;
  };

  Engine& engine_;
  Channel channel_;
  std::unordered_map<Group*, std::unique_ptr<Group>> groups_;
};

}  // namespace frs::addon
