#include "addon/courier.h"

#include <utility>

#include "addon/values.h"

namespace frs::addon {

Courier::Group::Group(Courier& courier, std::int64_t number, std::vector<Task> jobs, std::unique_ptr<Receiver> receiver)
    : courier(courier),
      number(number),
      jobs(std::move(jobs)),
      receiver(std::move(receiver)),
      unfinished(this->jobs.size()) {}

void Courier::Group::finished(Job& /*job*/) noexcept {
  if (--unfinished != 0) return;
  // The JavaScript thread may free this group as soon as the lock is released.
  Courier& owner = courier;
  {
    const std::lock_guard lock(owner.mutex_);
    (owner.firstFinished_ == nullptr ? owner.firstFinished_ : owner.lastFinished_->nextFinished) = this;
    owner.lastFinished_ = this;
  }
  uv_async_send(&owner.bell_);
}

Courier::Courier(Napi::Env env, uv_loop_t* loop, Engine& engine) : env_(env), engine_(engine) {
  bell_.data = this;
  if (uv_async_init(loop, &bell_, [](uv_async_t* bell) { static_cast<Courier*>(bell->data)->deliverFinished(); }) !=
      0) {
    throw Napi::Error::New(env, "the event loop has no room for another handle");
  }
  uv_unref(handle());
  const auto onExit = [](napi_async_cleanup_hook_handle hook, void* self) {
    static_cast<Courier*>(self)->shutDown(hook);
  };
  napi_add_async_cleanup_hook(env, onExit, this, nullptr);
}

// Node keeps the addon, and so this object, until the hook is removed.
void Courier::shutDown(napi_async_cleanup_hook_handle hook) {
  engine_.stop();
  engine_.counters().removeAlarm(*this);
  onFaults_.Reset();
  firstFinished_ = nullptr;
  groups_.clear();
  hook_ = hook;
  uv_close(handle(),
           [](uv_handle_t* bell) { napi_remove_async_cleanup_hook(static_cast<Courier*>(bell->data)->hook_); });
}

std::int64_t Courier::send(std::vector<Task> jobs, std::unique_ptr<Receiver> receiver) {
  if (jobs.empty()) throw Napi::RangeError::New(env_, "expected at least one job");
  const std::int64_t number = ++groupsSent_;
  Group& group = *groups_.emplace(number, std::make_unique<Group>(*this, number, std::move(jobs), std::move(receiver)))
                      .first->second;
  const Status status = engine_.submit(group.jobs, group);
  if (status != Status::kOk) {
    for (const Task& task : group.jobs) {
      task.job->end(status);
      group.finished(*task.job);
    }
  }
  uv_ref(handle());
  return number;
}

void Courier::cancel(std::int64_t group, std::size_t index) {
  const auto found = groups_.find(group);
  if (found != groups_.end()) engine_.cancel(found->second->jobs.at(index));
}

void Courier::onFaults(Napi::Function listener) {
  onFaults_ = Napi::Persistent(listener);
  engine_.counters().setAlarm(*this);
}

void Courier::ring() noexcept {
  // A synchronous call may be the program's last act. On any other thread, a call that is out keeps the loop alive.
  if (std::this_thread::get_id() == thread_) {
    hasRung_ = true;
    uv_ref(handle());
  }
  uv_async_send(&bell_);
}

template <class Call>
void Courier::callJavaScript(Call call) {
  const Napi::HandleScope scope(env_);
  if (!canRunJavaScript(env_)) return;
  try {
    call();
  } catch (const Napi::Error& error) {
    if (canRunJavaScript(env_)) napi_fatal_exception(env_, error.Value());
  }
}

// Groups that finish meanwhile ring again, so timers and I/O get their turn.
// NOLINTNEXTLINE(bugprone-exception-escape): only a lack of memory is left, and that must not unwind through libuv
void Courier::deliverFinished() noexcept {
  std::unique_lock lock(mutex_);
  Group* next = std::exchange(firstFinished_, nullptr);
  lock.unlock();
  hasRung_ = false;
  if (const std::uint64_t count = onFaults_.IsEmpty() ? 0 : engine_.counters().takeNewFaults()) {
    callJavaScript([&] { onFaults_.MakeCallback(env_.Global(), {Napi::Number::New(env_, double(count))}); });
  }
  while (next != nullptr) {
    const auto owned = groups_.extract(next->number);
    next = next->nextFinished;
    callJavaScript([&] { owned.mapped()->receiver->receive(owned.mapped()->jobs); });
  }
  // Those calls of JavaScript may have had a fault of their own, for which the bell has rung again.
  if (groups_.empty() && !hasRung_) uv_unref(handle());
}

}  // namespace frs::addon
