#include "engine/engine.h"

#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <chrono>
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
    for (Line& line : lines_) line.costs = {};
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
    for (std::size_t i = 0; i < count; i++) push(jobs[i], listener);
  }
  wake_.notify_one();
  return Status::kOk;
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

void Engine::push(Job& job, Listener& listener) {
  const unsigned sizeClass = job.sizeClass();
  Line& line =
      sizeClass == kSizeClasses ? lines_.back() : lines_[job.isPrivate() ? sizeClass : kSizeClasses + sizeClass];
  job.listener_ = &listener;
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
  const Kernel* kernel = options_.choice.backend.kernel;
  if (kernel == nullptr || &line == &lines_.back() || line.length < 2) return 0;
  const bool isPrivate = line.head->isPrivate();
  const std::size_t capacity = isPrivate ? kernel->lanes / 2 : kernel->lanes;
  // The time of a power depends on its exponent's length, so there is no ratio to learn: three break even or better.
  const bool pays =
      isPrivate ? line.costs.prefersBatch(line.length, capacity, options_.threads - busy_) : line.length > 2;
  return pays || options_.choice.forced ? unsigned(std::min(line.length, capacity)) : 0;
}

// Serves the line with the oldest job, so no size starves.
Engine::Work Engine::take() {
  Line& line = *std::min_element(lines_.begin(), lines_.end(), [](const Line& a, const Line& b) {
    return a.length > 0 && (b.length == 0 || a.head->arrival_ < b.head->arrival_);
  });
  const unsigned size = batchSize(line);
  Work work{&line, size > 0 ? options_.choice.backend.kernel : nullptr};
  while (work.count < std::max(size, 1U)) {
    work.jobs[work.count++] = line.head;
    line.head = line.head->next_;
  }
  line.length -= work.count;
  waiting_ -= work.count;
  return work;
}

void Engine::work() {
  using Clock = std::chrono::steady_clock;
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

    const Clock::time_point start = Clock::now();
    if (work.kernel != nullptr) {
      runner.runBatch(*work.kernel, work.jobs, work.count);
    } else {
      runner.runScalar(*work.jobs[0]);
    }
    const std::chrono::duration<double> elapsed = Clock::now() - start;
    for (unsigned i = 0; i < work.count; i++) work.jobs[i]->listener_->finished(*work.jobs[i]);

    lock.lock();
    busy_--;
    work.line->costs.record(work.kernel != nullptr, elapsed.count());
  }
}

}  // namespace frs
