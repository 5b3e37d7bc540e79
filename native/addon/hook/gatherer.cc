#include "addon/hook/gatherer.h"

#include <algorithm>
#include <utility>

namespace frs::addon {
namespace {

// Larger groups save nothing more, and their first call waits for their last.
constexpr std::size_t kMaxGroupBatches = 8;

}  // namespace

class Gatherer::Group final : public Courier::Receiver {
 public:
  Group(Gatherer& owner, std::vector<std::unique_ptr<Call>> calls) : owner_(owner), calls_(std::move(calls)) {}

  void receive(const std::vector<Task>& jobs) override {
    for (std::size_t i = 0; i < jobs.size(); i++) {
      owner_.lanesOut_ -= jobs[i].job->shape().lanes;
      std::exchange(calls_[i], nullptr)->complete(*jobs[i].job);
    }
  }

 private:
  Gatherer& owner_;
  std::vector<std::unique_ptr<Call>> calls_;
};

// None of these functions of libuv can fail.
Gatherer::Gatherer(Napi::Env env, uv_loop_t* loop, Courier& courier) : courier_(courier) {
  uv_prepare_init(loop, &beforeWait_);
  uv_check_init(loop, &afterWait_);
  uv_timer_init(loop, &delay_);
  for (uv_handle_t* handle : handles()) handle->data = this;
  uv_unref(reinterpret_cast<uv_handle_t*>(&afterWait_));
  const auto onExit = [](napi_async_cleanup_hook_handle hook, void* self) {
    static_cast<Gatherer*>(self)->shutDown(hook);
  };
  napi_add_async_cleanup_hook(env, onExit, this, nullptr);
}

std::array<uv_handle_t*, 3> Gatherer::handles() {
  return {reinterpret_cast<uv_handle_t*>(&beforeWait_), reinterpret_cast<uv_handle_t*>(&afterWait_),
          reinterpret_cast<uv_handle_t*>(&delay_)};
}

// Node keeps the addon, and so this object, until the hook is removed.
void Gatherer::shutDown(napi_async_cleanup_hook_handle hook) {
  jobs_.clear();
  calls_.clear();
  hook_ = hook;
  for (uv_handle_t* handle : handles()) {
    uv_close(handle, [](uv_handle_t* closed) {
      auto& self = *static_cast<Gatherer*>(closed->data);
      if (--self.handlesOpen_ == 0) napi_remove_async_cleanup_hook(self.hook_);
    });
  }
}

void Gatherer::configure(unsigned lanes, std::uint64_t maxDelayMs) {
  lanes_ = std::max(lanes, 1U);
  maxDelayMs_ = maxDelayMs;
}

bool Gatherer::arrive() {
  watch();
  return std::exchange(hasArrival_, true) || lanesOut_ > 0 || maxDelayMs_ > 0;
}

// Idle workers get each batch as it fills. Under load a group grows to a quarter of the work that is out, so the
// workers still have the rest while its results travel back.
void Gatherer::add(std::unique_ptr<Job> job, std::unique_ptr<Call> call) {
  const unsigned lanes = job->shape().lanes;
  // So that nothing can throw between the two.
  if (calls_.size() == calls_.capacity()) calls_.reserve(2 * calls_.size() + lanes_);
  jobs_.emplace_back(std::move(job));
  calls_.push_back(std::move(call));
  const std::size_t sent = lanesOut_ - lanesOpen_;
  const std::size_t batches = maxDelayMs_ > 0 ? 1 : std::clamp<std::size_t>(sent / 4 / lanes_, 1, kMaxGroupBatches);
  lanesOpen_ += lanes;
  lanesOut_ += lanes;
  if (lanesOpen_ >= batches * lanes_ && lanesOpen_ % lanes_ < lanes) return send();
  watch();
}

void Gatherer::watch() {
  uv_prepare_start(&beforeWait_, [](uv_prepare_t* handle) { static_cast<Gatherer*>(handle->data)->endTurn(); });
  uv_check_start(&afterWait_, [](uv_check_t* handle) { static_cast<Gatherer*>(handle->data)->endTurn(); });
}

void Gatherer::endTurn() noexcept {
  uv_prepare_stop(&beforeWait_);
  uv_check_stop(&afterWait_);
  hasArrival_ = false;
  if (jobs_.empty()) return;
  if (maxDelayMs_ == 0) return send();
  if (uv_is_active(reinterpret_cast<uv_handle_t*>(&delay_)) != 0) return;
  // libuv's clock stands still during a turn, and counts whole milliseconds.
  uv_update_time(delay_.loop);
  uv_timer_start(&delay_, [](uv_timer_t* timer) { static_cast<Gatherer*>(timer->data)->send(); }, maxDelayMs_, 0);
}

// NOLINTNEXTLINE(bugprone-exception-escape): only a lack of memory is left, and that must not unwind through libuv
void Gatherer::send() noexcept {
  uv_timer_stop(&delay_);
  lanesOpen_ = 0;
  courier_.send(std::exchange(jobs_, {}), std::make_unique<Group>(*this, std::exchange(calls_, {})));
}

}  // namespace frs::addon
