#include "engine/engine.h"

#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <cstdlib>
#include <map>

namespace frs {
namespace {

// exit() frees OpenSSL's state under any thread that is still running. This handler is registered after OpenSSL's, so
// it runs first. A forked child inherits the list but not the threads, and leaves its parent's engines alone.
class LiveEngines {
 public:
  static LiveEngines& instance() {
    static LiveEngines* const engines = [] {
      OPENSSL_init_crypto(0, nullptr);
      std::atexit([] { instance().stopAll(); });
      return new LiveEngines;
    }();
    return *engines;
  }

  void add(Engine* engine) {
    const std::lock_guard lock(mutex_);
    owners_[engine] = getpid();
  }

  void remove(Engine* engine) {
    const std::lock_guard lock(mutex_);
    owners_.erase(engine);
  }

 private:
  void stopAll() {
    const std::lock_guard lock(mutex_);
    for (const auto& [engine, owner] : owners_) {
      if (owner == getpid()) engine->stop();
    }
  }

  std::mutex mutex_;
  std::map<Engine*, decltype(getpid())> owners_;
};

}  // namespace

Engine::Engine() { LiveEngines::instance().add(this); }

Engine::~Engine() {
  stop();
  LiveEngines::instance().remove(this);
}

void Engine::configure(const Options& options) {
  const std::lock_guard lock(mutex_);
  if (options.choice.backend.kernel != options_.choice.backend.kernel) {
    for (Line& line : lines_) line.policy = {};
  }
  options_ = options;
  if (!stopped_) startWorkers(0);
  wake_.notify_all();
}

Status Engine::submit(Job* jobs, std::size_t count, Listener& listener) {
  {
    const std::lock_guard lock(mutex_);
    if (stopped_) return Status::kStopped;
    if (waiting_ + count > options_.maxQueue) return Status::kQueueFull;
    if (!startWorkers(count)) return Status::kInternal;
    for (std::size_t i = 0; i < count; i++) {
      jobs[i].listener_ = &listener;
      push(jobs[i]);
    }
  }
  wake_.notify_one();
  return Status::kOk;
}

void Engine::cancel(Job& job) {
  const std::lock_guard lock(mutex_);
  job.cancelled_ = true;
}

void Engine::runNow(Job& job, const std::function<bool()>& goOn) {
  Runner runner(counters_);
  std::unique_lock lock(mutex_);
  const Kernel* kernel = job.kind_ == Job::Kind::kKeySearch ? options_.choice.backend.kernel : nullptr;
  lock.unlock();
  Job* const jobs[] = {&job};
  do {
    runner.run(kernel, jobs, 1);
  } while (job.status_ == Status::kUnfinished && goOn());
  if (job.status_ == Status::kUnfinished) job.status_ = Status::kStopped;
}

void Engine::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopped_ = true;
  }
  wake_.notify_all();
  const std::lock_guard lock(joining_);
  for (std::thread& worker : workers_) {
    if (worker.joinable()) worker.join();
  }
}

Engine::Line& Engine::lineOf(const Job& job) {
  return lines_[unsigned(job.kind_) * (kSizeClasses + 1) + job.sizeClass()];
}

void Engine::push(Job& job) {
  Line& line = lineOf(job);
  job.status_ = Status::kStopped;
  job.arrival_ = arrivals_++;
  job.next_ = nullptr;
  (line.length++ == 0 ? line.head : line.tail->next_) = &job;
  line.tail = &job;
  waiting_++;
}

// Returns whether there is any worker. Where the system refuses a thread, the existing ones carry on.
bool Engine::startWorkers(std::size_t arriving) {
  try {
    const std::size_t wanted = std::min<std::size_t>(options_.threads, busy_ + waiting_ + arriving);
    while (workers_.size() < wanted) workers_.emplace_back([this] { work(); });
  } catch (const std::exception&) {
    return !workers_.empty();
  }
  return true;
}

// How many jobs from the head of a line go into a batch; 0 where the first should take the scalar path.
unsigned Engine::batchSize(const Line& line) const {
  const Job& first = *line.head;
  if (first.cancelled_ || first.sizeClass() == kSizeClasses) return 0;
  if (first.kind_ == Job::Kind::kPower) return BatchPolicy::powerBatchSize(options_.choice, line.length);
  const std::size_t freeWorkers = options_.threads - busy_;
  if (first.kind_ == Job::Kind::kKeySearch)
    return BatchPolicy::searchBatchSize(options_.choice, line.length, freeWorkers);
  return line.policy.privateBatchSize(options_.choice, line.length, freeWorkers);
}

// Serves the line that has waited longest, so no size starves. A line of sliced jobs waits anew after each slice, so
// however many there are, they hold the others up for one slice.
Engine::Work Engine::take() {
  Line& line = *std::min_element(lines_.begin(), lines_.end(), [](const Line& a, const Line& b) {
    return a.length > 0 && (b.length == 0 || a.waitingSince() < b.waitingSince());
  });
  const unsigned size = batchSize(line);
  Work work{&line, size > 0 ? options_.choice.backend.kernel : nullptr};
  work.cancelled = line.head->cancelled_;
  // A cancelled job is taken alone, so the batch ends before it.
  while (work.count == 0 || (work.count < size && !line.head->cancelled_)) {
    work.jobs[work.count++] = line.head;
    line.head = line.head->next_;
  }
  line.length -= work.count;
  waiting_ -= work.count;
  return work;
}

// Takes the lock free, and leaves it held.
void Engine::run(Runner& runner, const Work& work, std::unique_lock<std::mutex>& lock) {
  if (work.cancelled) {
    work.jobs[0]->listener_->finished(*work.jobs[0]);
    lock.lock();
    return;
  }
  const BatchPolicy::Timing timing =
      BatchPolicy::time(work.kernel != nullptr, [&] { runner.run(work.kernel, work.jobs, work.count); });
  Job* unfinished[kMaxLanes] = {};
  unsigned count = 0;
  for (unsigned i = 0; i < work.count; i++) {
    Job& job = *work.jobs[i];
    if (job.status_ == Status::kUnfinished) {
      unfinished[count++] = &job;
    } else {
      job.listener_->finished(job);
    }
  }

  lock.lock();
  work.line->policy.record(timing);
  if (count > 0) work.line->lastSlice = arrivals_++;
  for (unsigned i = 0; i < count; i++) push(*unfinished[i]);
}

void Engine::work() {
#ifdef __linux__
  prctl(PR_SET_NAME, "forge-rsa-simd");
#endif
  Runner runner(counters_);
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [this] { return stopped_ || hasWork(); });
    if (stopped_) return;
    const Work work = take();
    busy_++;
    const bool more = hasWork();
    lock.unlock();
    if (more) wake_.notify_one();
    run(runner, work, lock);
    busy_--;
  }
}

}  // namespace frs
