#include "engine/scheduling/shared_work.h"

namespace frs {

void SharedWork::offer() { offered_ = engine_.submit(tasks_, *this) == Status::kOk; }

std::vector<Task>& SharedWork::finish() {
  std::vector<Job*> own;
  if (offered_) {
    own = engine_.withdraw(*this);
  } else {
    for (const Task& task : tasks_) own.push_back(task.job.get());
  }
  const std::size_t begun = tasks_.size() - own.size();
  engine_.runTogether(std::move(own));
  std::unique_lock lock(mutex_);
  progress_.wait(lock, [&] { return byWorkers_ == begun; });
  return tasks_;
}

// The lock is held while it notifies, as `finish` may then return and this object go.
void SharedWork::finished(Job& /*job*/) noexcept {
  const std::lock_guard lock(mutex_);
  byWorkers_++;
  progress_.notify_one();
}

}  // namespace frs
