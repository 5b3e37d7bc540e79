#include "addon/courier.h"

#include <utility>

#include "addon/values.h"

namespace frs::addon {

Courier::Group::Group(Channel channel, std::uint32_t id, std::vector<Job> jobs)
    : id(id), jobs(std::move(jobs)), channel_(channel), unfinished_(this->jobs.size()) {}

void Courier::Group::finished(Job& /*job*/) noexcept {
  if (--unfinished_ != 0) return;
  // The JavaScript thread may free this group before the call returns.
  const Channel channel = channel_;
  channel.NonBlockingCall(this);
}

Courier::Courier(Engine& engine, Napi::Function onDone)
    : engine_(engine), channel_(Channel::New(onDone.Env(), onDone, "forge-rsa-simd", 0, 1, this)) {
  Napi::Env env = onDone.Env();
  channel_.Unref(env);
  // Hooks run last in, first out. So the workers have stopped before Node frees the channel that they call.
  env.AddCleanupHook([](Engine* running) { running->stop(); }, &engine);
}

Status Courier::send(Napi::Env env, std::uint32_t id, std::vector<Job> jobs) {
  if (jobs.empty()) throw Napi::RangeError::New(env, "expected at least one job");
  auto owned = std::make_unique<Group>(channel_, id, std::move(jobs));
  Group* group = owned.get();
  groups_.emplace(group, std::move(owned));
  const Status status = engine_.submit(group->jobs.data(), group->jobs.size(), *group);
  if (status != Status::kOk) {
    groups_.erase(group);
  } else if (groups_.size() == 1) {
    channel_.Ref(env);
  }
  return status;
}

void Courier::deliver(Napi::Env env, Napi::Function onDone, Courier* courier, Group* group) {
  // A null environment is one that is being torn down; the courier frees what is left.
  if (napi_env(env) == nullptr) return;
  const auto owned = courier->groups_.extract(group);
  if (courier->groups_.empty()) courier->channel_.Unref(env);
  Napi::Array outcomes = Napi::Array::New(env, group->jobs.size());
  for (std::uint32_t i = 0; i < group->jobs.size(); i++) outcomes.Set(i, outcomeOf(env, group->jobs[i]));
  onDone.Call({Napi::Number::New(env, group->id), outcomes});
}

}  // namespace frs::addon
