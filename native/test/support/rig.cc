#include "test/support/rig.h"

#include "engine/scheduling/shared_work.h"
#include "test/support/openssl.h"

namespace frs::test {
namespace {

// batch_policy.cc sends this many calls the likeliest way, and then tries the others.
constexpr unsigned kFirstCalls = 8;

class Waiter final : public Listener {
 public:
  Waiter(std::size_t count, const std::function<void()>& after) : left_(count), after_(after) {}

  void finished(Job& /*job*/) noexcept override {
    if (--left_ > 0) return;
    after_();
    const std::lock_guard lock(mutex_);
    isOver_ = true;
    over_.notify_one();
  }

  void wait() {
    std::unique_lock lock(mutex_);
    over_.wait(lock, [&] { return isOver_; });
  }

 private:
  std::atomic<std::size_t> left_;
  const std::function<void()>& after_;
  std::mutex mutex_;
  std::condition_variable over_;
  bool isOver_ = false;
};

}  // namespace

std::string Path::name() const {
  const char* const ways[] = {"a shared batch", "a lone batch", "the pair kernel", "OpenSSL", "two threads"};
  const char* const entries[] = {"submit", "runNow", "SharedWork"};
  const std::string lanes = kernel != nullptr ? " of " + std::to_string(kernel->lanes) + " lanes" : "";
  return ways[unsigned(way)] + lanes + " by " + entries[unsigned(entry)];
}

std::vector<Path> pathsFor(const std::vector<const Kernel*>& kernels, unsigned lanes) {
  std::vector<Path> paths;
  for (const Entry entry : {Entry::kSubmit, Entry::kRunNow, Entry::kSharedWork}) {
    paths.push_back({Way::kOpenSsl, entry, nullptr});
    if (lanes == 2) paths.push_back({Way::kTwoThreads, entry, nullptr});
    for (const Kernel* kernel : kernels) {
      if (entry != Entry::kRunNow) paths.push_back({Way::kSharedBatch, entry, kernel});
      paths.push_back({Way::kLoneBatch, entry, kernel});
      if (kernel->pair != nullptr) paths.push_back({Way::kPair, entry, kernel});
    }
  }
  return paths;
}

Rig::Rig(const Path& path, const MakeJob& sample) : path_(path) {
  if (path.kernel != nullptr) kernel_ = *path.kernel;
  if (path.way != Way::kPair) kernel_.pair = nullptr;
  const Backend backend{"rig", path.kernel != nullptr ? &kernel_ : nullptr, 0, false};
  engine_.configure({{backend, "", true}, path.way == Way::kTwoThreads ? 2U : 1U});
  if (path.way != Way::kLoneBatch && path.way != Way::kTwoThreads) return;
  // A second thread is tried only for a job that is long enough.
  Interposer slow;
  if (path.way == Way::kTwoThreads)
    slow.afterPower = [](auto...) { std::this_thread::sleep_for(std::chrono::microseconds(300)); };
  for (unsigned i = 0; i < kFirstCalls; i++) engine_.runNow(*sample());
}

void Rig::sabotage(const Sabotage& how) {
  if (path_.way == Way::kPair) {
    kernel_.pair = &sabotaged(*path_.kernel->pair, how);
  } else if (path_.kernel != nullptr) {
    kernel_ = sabotaged(*path_.kernel, how);
  }
}

const std::vector<Task>& Rig::run(const MakeJob& make, const std::function<void()>& after) {
  tasks_.emplace_back(make());
  const Shape shape = tasks_[0].job->shape();
  const bool isShared = path_.way == Way::kSharedBatch && shape.pace == Pace::kAtOnce;
  while (isShared && tasks_.size() < kernel_.lanes / shape.lanes) tasks_.emplace_back(make());
  if (path_.entry == Entry::kSubmit) {
    Waiter waiter(tasks_.size(), after);
    if (engine_.submit(tasks_, waiter) == Status::kOk) waiter.wait();
    // So that no worker is left inside the waiter.
    engine_.stop();
  } else if (path_.entry == Entry::kRunNow) {
    engine_.runNow(*tasks_[0].job);
    after();
  } else {
    SharedWork work(engine_, std::move(tasks_));
    std::vector<Task>& finished = work.finish();
    after();
    tasks_ = std::move(finished);
  }
  engine_.stop();
  return tasks_;
}

bool Rig::tookTheWay() const {
  const Counters& counters = engine_.counters();
  const std::uint64_t counts[] = {counters.batches, counters.loneBatchOperations, counters.vectorOperations,
                                  counters.scalarOperations, counters.twoThreadOperations};
  return counts[unsigned(path_.way)] == 1 && counters.faults == 0;
}

}  // namespace frs::test
