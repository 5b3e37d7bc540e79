// A queue and the worker threads that turn it into batches. Any thread may call any method.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "engine/dispatch/dispatch.h"
#include "engine/jobs/runner.h"
#include "engine/scheduling/batch_policy.h"
#include "engine/scheduling/line.h"

namespace frs {

// Threads start when work needs them and sleep when there is none. They do not survive a fork: a child needs an engine
// of its own. Engines are stopped when the process exits, before OpenSSL is.
class Engine final : private Helpers {
 public:
  struct Options {
    Choice choice;
    unsigned threads = 1;
  };

  Engine();
  ~Engine();
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;

  // Applies to the jobs that no worker has taken yet. An engine starts with one thread on `scalar`.
  void configure(const Options& options);

  // Queues all of the jobs and returns kOk, or none. They and the listener must live until they finish or stop returns.
  Status submit(std::vector<Task>& tasks, Listener& listener);

  // A submitted job that has not begun, or is between slices, ends with kStopped. Its listener is called either way.
  void cancel(Task& task);

  // Runs a job on the calling thread. Where `goOn` says no between two slices, the job ends with kStopped.
  void runNow(Job& job, const std::function<bool()>& goOn = [] { return true; });

  // Runs jobs that have no slices on the calling thread, in batches where that pays.
  void runTogether(std::vector<Job*> jobs);

  // Takes back those of a listener's jobs that are still waiting. It is not called for them.
  std::vector<Job*> withdraw(const Listener& listener);

  // Waits for the running batches and slices. The other jobs stay unfinished, and their listeners are not called.
  void stop();

  Counters& counters() { return counters_; }
  const Counters& counters() const { return counters_; }

 private:
  struct Work {
    Line* line = nullptr;
    Plan plan;
    const Kernel* kernel = nullptr;
    Task* tasks[kMaxLanes] = {};
    // Whether its one job needs no computing: it was cancelled, or had ended from the start.
    bool isOver = false;
  };

  Plan planFor(const Shape& first, const Load& load);
  Line& lineOf(const Job& job);
  void push(Task& task, std::uint64_t arrival);
  bool startWorkers(std::size_t arriving);
  bool hasWork() const { return (waiting_ > 0 || offered_) && busy_ < options_.threads; }
  void offer(std::shared_ptr<OfferedHalf> half) override;
  unsigned runHere(Job* const* jobs, std::size_t count, const std::function<bool()>& goOn);
  Work take();
  void run(Runner& runner, const Work& work, std::unique_lock<std::mutex>& lock);
  void work();

  std::mutex mutex_;
  std::condition_variable wake_;
  Options options_;
  // For each kind of job, a line for each size class and one for whatever cannot be batched.
  std::array<Line, kKinds*(kSizeClasses + 1)> lines_;
  BatchPolicy policy_;
  // Whether each size class has passed its known-answer test, where that was left until its first use.
  std::array<std::optional<bool>, kSizeClasses> verdicts_;
  std::shared_ptr<OfferedHalf> offered_;
  std::size_t waiting_ = 0;
  std::uint64_t arrivals_ = 0;
  unsigned busy_ = 0;
  bool stopped_ = false;
  std::vector<std::thread> workers_;
  std::mutex joining_;
  Counters counters_;
  // For calling threads, so that each call need not fault its workspace in anew.
  std::unique_ptr<Runner> spareRunner_;
};

}  // namespace frs
