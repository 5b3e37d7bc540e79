#include "engine/shared_work.h"

namespace frs {

void SharedWork::offer() { offered_ = engine_.submit(jobs_.data(), jobs_.size(), *this) == Status::kOk; }

const std::vector<Job>& SharedWork::finish() {
  std::vector<Job*> own;
  if (offered_) {
    own = engine_.withdraw(*this);
  } else {
    for (Job& job : jobs_) own.push_back(&job);
  }
  const std::size_t begun = jobs_.size() - own.size();
  engine_.runTogether(std::move(own));
  std::unique_lock lock(mutex_);
  progress_.wait(lock, [&] { return byWorkers_ == begun; });
  return jobs_;
}

// The lock is held while it notifies, as `finish` may then return and this object go.
void SharedWork::finished(Job& /*job*/) noexcept {
  const std::lock_guard lock(mutex_);
  byWorkers_++;
  progress_.notify_one();
}

}  // namespace frs
