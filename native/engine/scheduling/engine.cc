#include "engine/scheduling/engine.h"

#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include <cstdlib>
#include <map>
#include <utility>

#include "engine/dispatch/trials.h"

namespace frs {
namespace {

// exit() frees OpenSSL's state under any thread that is still running. This handler is registered after OpenSSL's, so
// it runs first. A forked child inherits the list but not the threads, and leaves its parent's engines alone.
class LiveEngines {
 public:
  static LiveEngines& instance() {
    static LiveEngines* const engines = [] {
      // With no option, this would return before OpenSSL had registered its handler.
      OPENSSL_init_crypto(OPENSSL_INIT_LOAD_CRYPTO_STRINGS, nullptr);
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
    policy_ = {};
    verdicts_ = {};
  }
  options_ = options;
  if (!stopped_) startWorkers(0);
  wake_.notify_all();
}

Status Engine::submit(std::vector<Task>& tasks, Listener& listener) {
  {
    const std::lock_guard lock(mutex_);
    if (stopped_) return Status::kStopped;
    if (!startWorkers(tasks.size())) return Status::kInternal;
    for (Task& task : tasks) {
      task.listener = &listener;
      push(task, arrivals_++);
    }
  }
  wake_.notify_one();
  return Status::kOk;
}

void Engine::cancel(Task& task) {
  const std::lock_guard lock(mutex_);
  task.cancelled = true;
}

void Engine::runNow(Job& job, const std::function<bool()>& goOn) {
  Job* const jobs[] = {&job};
  if (job.status() == Status::kUnfinished) runHere(jobs, 1, goOn);
  if (job.status() == Status::kUnfinished) job.end(Status::kStopped);
}

void Engine::runTogether(std::vector<Job*> jobs) {
  const auto end =
      std::partition(jobs.begin(), jobs.end(), [](Job* job) { return job->status() == Status::kUnfinished; });
  for (auto first = jobs.begin(); first != end;) {
    const Line& line = lineOf(**first);
    const auto others = std::partition(first, end, [&](Job* job) { return &lineOf(*job) == &line; });
    first += runHere(&*first, std::size_t(others - first), [] { return false; });
  }
}

// Runs the first of these jobs, and as many of the next as share its batch. Returns how many that is in all.
unsigned Engine::runHere(Job* const* jobs, std::size_t count, const std::function<bool()>& goOn) {
  const Job& first = *jobs[0];
  std::unique_lock lock(mutex_);
  std::unique_ptr<Runner> runner = spareRunner_ ? std::move(spareRunner_) : std::make_unique<Runner>(counters_);
  const Plan plan = planFor(first.shape(), {count, 1, options_.threads > 1 && busy_ + waiting_ == 0});
  const Kernel* kernel = options_.choice.backend.kernel;
  lock.unlock();
  const double seconds = BatchPolicy::secondsOf([&] {
    do {
      runner->run(plan, kernel, jobs, this);
    } while (first.status() == Status::kUnfinished && goOn());
  });
  lock.lock();
  policy_.record(first.shape(), plan.route, seconds);
  spareRunner_ = std::move(runner);
  return plan.count;
}

std::vector<Job*> Engine::withdraw(const Listener& listener) {
  const std::lock_guard lock(mutex_);
  std::vector<Job*> taken;
  // So that nothing can throw while a line is half walked.
  taken.reserve(waiting_);
  for (Line& line : lines_) {
    line.takeWhere([&](const Task& task) {
      if (task.listener == &listener) taken.push_back(task.job.get());
      return task.listener == &listener;
    });
  }
  waiting_ -= taken.size();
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

// A size class that fails its known-answer test counts as one fault, and is left to OpenSSL from then on.
Plan Engine::planFor(const Shape& first, const Load& load) {
  const Choice& choice = options_.choice;
  if (choice.tested == Tested::kAll || choice.backend.kernel == nullptr || first.sizeClass == kSizeClasses)
    return policy_.plan(choice, first, load);
  std::optional<bool>& passes = verdicts_[first.sizeClass];
  try {
    if (!passes) {
      passes = passesKnownAnswers(*choice.backend.kernel, first.sizeClass);
      if (!*passes) counters_.countFault();
    }
  } catch (const std::exception&) {
    // There was no memory for the test, so the next job tries again.
    return {};
  }
  return *passes ? policy_.plan(choice, first, load) : Plan{};
}

Line& Engine::lineOf(const Job& job) {
  return lines_[unsigned(job.shape().kind) * (kSizeClasses + 1) + job.shape().sizeClass];
}

void Engine::push(Task& task, std::uint64_t arrival) {
  task.arrival = arrival;
  lineOf(*task.job).insert(task);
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

// Serves the line that has waited longest, so no size starves.
Engine::Work Engine::take() {
  Line& line = *std::min_element(lines_.begin(), lines_.end(), [](const Line& a, const Line& b) {
    return a.length() > 0 && (b.length() == 0 || a.waitingSince() < b.waitingSince());
  });
  const auto isOver = [](const Task& task) { return task.cancelled || task.job->status() != Status::kUnfinished; };
  Work work{&line, {}, options_.choice.backend.kernel, {}, isOver(line.first())};
  const Load load{line.length(), options_.threads - busy_, options_.threads > 1 && busy_ + waiting_ == 1};
  if (!work.isOver) work.plan = planFor(line.first().job->shape(), load);
  // A job that is over is taken alone, so the batch ends before it.
  unsigned count = 0;
  while (count == 0 || (count < work.plan.count && !isOver(line.first()))) work.tasks[count++] = &line.takeFirst();
  work.plan.count = count;
  waiting_ -= count;
  return work;
}

// Takes the lock free, and leaves it held.
void Engine::run(Runner& runner, const Work& work, std::unique_lock<std::mutex>& lock) {
  Job* jobs[kMaxLanes] = {};
  for (unsigned i = 0; i < work.plan.count; i++) jobs[i] = work.tasks[i]->job.get();
  // A job may be freed as soon as its listener has been called.
  const Shape shape = jobs[0]->shape();
  double seconds = 0;
  if (!work.isOver) {
    seconds = BatchPolicy::secondsOf([&] { runner.run(work.plan, work.kernel, jobs, this); });
  } else if (jobs[0]->status() == Status::kUnfinished) {
    jobs[0]->end(Status::kStopped);
  }
  // A job that goes in slices has no company.
  const bool goesOn = jobs[0]->status() == Status::kUnfinished;
  for (unsigned i = 0; i < work.plan.count && !goesOn; i++) work.tasks[i]->listener->finished(*jobs[i]);

  lock.lock();
  if (!work.isOver) policy_.record(shape, work.plan.route, seconds);
  if (!goesOn) return;
  work.line->noteSlice(arrivals_++);
  push(*work.tasks[0], shape.pace == Pace::kInOrder ? work.tasks[0]->arrival : arrivals_++);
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
