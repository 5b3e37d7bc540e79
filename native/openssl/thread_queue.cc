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
  line.push_back(&request);
  if (line.size() == choice_.backend.lanes() / 2) serve(line);
}

void ThreadQueue::finish(Request& request) {
  const std::lock_guard lock(mutex_);
  if (request.finished) return;
  Line& line = lines_[request.sizeClass];
  Line alone;
  Line& source = erase(line, request) ? line : alone;
  source.insert(source.begin(), &request);
  serve(source);
}

void ThreadQueue::withdraw(Request& request) {
  const std::lock_guard lock(mutex_);
  erase(lines_[request.sizeClass], request);
}

// Computes the first request, with the rest of the line where that pays.
void ThreadQueue::serve(Line& line) {
  const Shape shape = line[0]->job.shape();
  const Plan plan = policy_.plan(choice_, shape, {line.size()});
  Job* jobs[kMaxLanes] = {};
  for (unsigned i = 0; i < plan.count; i++) jobs[i] = &line[i]->job;
  const auto run = [&] { runner_.run(plan, choice_.backend.kernel, jobs); };
  policy_.record(shape, plan.route, BatchPolicy::secondsOf([&] { stack_.run(run); }));
  for (unsigned i = 0; i < plan.count; i++) line[i]->finished = true;
  line.erase(line.begin(), line.begin() + plan.count);
}

}  // namespace frs::openssl
