// Jobs that wait for a worker.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>

#include "engine/jobs/job.h"

namespace frs {

class Listener {
 public:
  // Called once for each job, on a worker thread, with no lock held. The engine does not touch the job again.
  virtual void finished(Job& job) noexcept = 0;

 protected:
  ~Listener() = default;
};

// A job with its place in a line. All but `job` is the engine's, under its lock.
struct Task {
  explicit Task(std::unique_ptr<Job> job) : job(std::move(job)) {}

  std::unique_ptr<Job> job;
  Listener* listener = nullptr;
  std::uint64_t arrival = 0;
  Task* next = nullptr;
  bool cancelled = false;
};

// Tasks that can share a batch, in the order of their arrival. It allocates nothing.
class Line {
 public:
  std::size_t length() const { return length_; }
  const Task& first() const { return *head_; }

  // One that comes back between slices goes near the front, and any other to the back. So the walk is short.
  void insert(Task& task) {
    Task** link = length_ > 0 && tail_->arrival < task.arrival ? &tail_->next : &head_;
    while (*link != nullptr && (*link)->arrival < task.arrival) link = &(*link)->next;
    task.next = std::exchange(*link, &task);
    if (task.next == nullptr) tail_ = &task;
    length_++;
  }

  Task& takeFirst() {
    length_--;
    return *std::exchange(head_, head_->next);
  }

  // Takes out each task for which `take` returns true.
  template <class Take>
  void takeWhere(Take take) {
    for (Task** link = &head_; *link != nullptr;) {
      if (take(**link)) {
        *link = (*link)->next;
        length_--;
      } else {
        tail_ = *link;
        link = &tail_->next;
      }
    }
  }

  // A line of sliced jobs waits anew after each slice, so however many there are, they hold the others up for one.
  void noteSlice(std::uint64_t now) { lastSlice_ = now; }
  std::uint64_t waitingSince() const { return std::max(head_->arrival, lastSlice_); }

 private:
  Task* head_ = nullptr;
  Task* tail_ = nullptr;
  std::size_t length_ = 0;
  std::uint64_t lastSlice_ = 0;
};

}  // namespace frs
