#include "thread_queue.h"

#include <algorithm>
#include <utility>

namespace frs::openssl {
namespace {

// Returns whether it was there.
bool erase(std::vector<Request*>& waiting, const Request& request) {
  const auto place = std::find(waiting.begin(), waiting.end(), &request);
  if (place == waiting.end()) return false;
  waiting.erase(place);
  return true;
}

}  // namespace

ThreadQueue::ThreadQueue(Choice choice, Counters& counters) : choice_(std::move(choice)), runner_(counters) {}

void ThreadQueue::add(Request& request) {
  const std::lock_guard lock(mutex_);
  Line& line = lines_[request.sizeClass];
  line.waiting.push_back(&request);
  if (line.waiting.size() == capacity()) runBatch(line);
}

void ThreadQueue::finish(Request& request) {
  const std::lock_guard lock(mutex_);
  if (request.finished) return;
  Line& line = lines_[request.sizeClass];
  const bool wasQueued = erase(line.waiting, request);
  if (wasQueued && line.policy.privateBatchSize(choice_, line.waiting.size() + 1, 1) > 0) {
    line.waiting.push_back(&request);
    runBatch(line);
    return;
  }
  runTimed(line, false, [&] { runner_.runScalar(request.job); });
  request.finished = true;
}

void ThreadQueue::withdraw(Request& request) {
  const std::lock_guard lock(mutex_);
  erase(lines_[request.sizeClass].waiting, request);
}

void ThreadQueue::runBatch(Line& line) {
  runTimed(line, true, [&] {
    Job* jobs[kMaxLanes] = {};
    unsigned count = 0;
    for (Request* request : line.waiting) jobs[count++] = &request->job;
    runner_.runBatch(*choice_.backend.kernel, jobs, count);
  });
  for (Request* request : line.waiting) request->finished = true;
  line.waiting.clear();
}

void ThreadQueue::runTimed(Line& line, bool batched, const std::function<void()>& work) {
  line.policy.record(BatchPolicy::time(batched, [&] { stack_.run(work); }));
}

}  // namespace frs::openssl
