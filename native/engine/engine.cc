#include "engine/engine.h"

#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <cstdlib>
#include <map>
#include <utility>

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
  if (options.choice.backend.kernel != options_.choice.backend.kernel) policy_ = {};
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
  Job* const jobs[] = {&job};
  runHere(jobs, 1, goOn);
  if (job.status_ == Status::kUnfinished) job.status_ = Status::kStopped;
}

void Engine::runTogether(std::vector<Job*> jobs) {
  for (auto first = jobs.begin(); first != jobs.end();) {
    const Line& line = lineOf(**first);
    const auto others = std::partition(first, jobs.end(), [&](Job* job) { return &lineOf(*job) == &line; });
    first += runHere(&*first, std::size_t(others - first), [] { return false; });
  }
}

// Runs the first of these jobs, and as many of the next as share its batch. Returns how many that is in all.
unsigned Engine::runHere(Job* const* jobs, std::size_t count, const std::function<bool()>& goOn) {
  const Job& first = *jobs[0];
  std::unique_lock lock(mutex_);
  std::unique_ptr<Runner> runner = spareRunner_ ? std::move(spareRunner_) : std::make_unique<Runner>(counters_);
  const Plan plan = planFor(first, {count, 1, options_.threads > 1 && busy_ + waiting_ == 0});
  const Kernel* kernel = options_.choice.backend.kernel;
  lock.unlock();
  const double seconds = BatchPolicy::secondsOf([&] {
    do {
      runner->run(plan, kernel, jobs, this);
    } while (first.status_ == Status::kUnfinished && goOn());
  });
  lock.lock();
  if (isTimed(first)) policy_.record(first.shape(), plan.route, seconds);
  spareRunner_ = std::move(runner);
  return plan.count;
}

std::vector<Job*> Engine::withdraw(const Listener& listener) {
  const std::lock_guard lock(mutex_);
  std::vector<Job*> taken;
  // So that nothing can throw while a line is half walked.
  taken.reserve(waiting_);
  for (Line& line : lines_) {
    Job** link = &line.head;
    for (std::size_t left = line.length; left > 0; left--) {
      Job* const job = *link;
      if (job->listener_ == &listener) {
        taken.push_back(job);
        *link = job->next_;
        line.length--;
        waiting_--;
      } else {
        line.tail = job;
        link = &job->next_;
      }
    }
  }
  return taken;
}

void Engine::offer(std::shared_ptr<OfferedHalf> half) {
  {
    const std::lock_guard lock(mutex_);
    if (stopped_ || !startWorkers(1)) return;
    offered_ = std::move(half);
  }
  wake_.notify_one();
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

// The job keeps its place in the order of arrival. Only those that other workers have put back can be older.
void Engine::putBack(Job& job) {
  Line& line = lineOf(job);
  job.status_ = Status::kStopped;
  Job** link = &line.head;
  while (*link != nullptr && (*link)->arrival_ < job.arrival_) link = &(*link)->next_;
  job.next_ = std::exchange(*link, &job);
  if (job.next_ == nullptr) line.tail = &job;
  line.length++;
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

Plan Engine::planFor(const Job& first, const Load& load) {
  if (first.cancelled_) return {};
  if (first.kind_ == Job::Kind::kKeySearch && options_.choice.backend.kernel != nullptr) return {Route::kBatch, 1};
  return isTimed(first) ? policy_.plan(options_.choice, first.shape(), load) : Plan{};
}

// Serves the line that has waited longest, so no size starves. A line of sliced jobs waits anew after each slice, so
// however many there are, they hold the others up for one slice.
Engine::Work Engine::take() {
  Line& line = *std::min_element(lines_.begin(), lines_.end(), [](const Line& a, const Line& b) {
    return a.length > 0 && (b.length == 0 || a.waitingSince() < b.waitingSince());
  });
  const Load load{line.length, options_.threads - busy_, options_.threads > 1 && busy_ + waiting_ == 1};
  Work work{&line, planFor(*line.head, load), line.head->shape(), options_.choice.backend.kernel};
  work.cancelled = line.head->cancelled_;
  // A cancelled job is taken alone, so the batch ends before it.
  unsigned count = 0;
  while (count == 0 || (count < work.plan.count && !line.head->cancelled_)) {
    work.jobs[count++] = line.head;
    line.head = line.head->next_;
  }
  work.plan.count = count;
  line.length -= count;
  waiting_ -= count;
  return work;
}

// Takes the lock free, and leaves it held.
void Engine::run(Runner& runner, const Work& work, std::unique_lock<std::mutex>& lock) {
  if (work.cancelled) {
    work.jobs[0]->listener_->finished(*work.jobs[0]);
    lock.lock();
    return;
  }
  const bool timed = isTimed(*work.jobs[0]);
  const double seconds = BatchPolicy::secondsOf([&] { runner.run(work.plan, work.kernel, work.jobs, this); });
  Job* unfinished[kMaxLanes] = {};
  unsigned count = 0;
  for (unsigned i = 0; i < work.plan.count; i++) {
    Job& job = *work.jobs[i];
    if (job.status_ == Status::kUnfinished) {
      unfinished[count++] = &job;
    } else {
      job.listener_->finished(job);
    }
  }

  lock.lock();
  if (timed) policy_.record(work.shape, work.plan.route, seconds);
  if (count > 0) work.line->lastSlice = arrivals_++;
  for (unsigned i = 0; i < count; i++) {
    Job& job = *unfinished[i];
    job.kind_ == Job::Kind::kKeySearch ? putBack(job) : push(job);
  }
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
    std::shared_ptr<OfferedHalf> half = std::exchange(offered_, nullptr);
    const Work work = half ? Work{} : take();
    busy_++;
    const bool more = hasWork();
    lock.unlock();
    if (more) wake_.notify_one();
    if (half) {
      std::exchange(half, nullptr)->compute();
      lock.lock();
    } else {
      run(runner, work, lock);
    }
    busy_--;
  }
}

}  // namespace frs
