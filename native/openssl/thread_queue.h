// The signatures that wait on one of the host's threads.
//
// The host's thread does the arithmetic itself. Workers of the module's own are not an option: HAProxy forbids new
// threads once it has started, and those from before would not survive its fork. Nothing is shared between queues, so
// the module scales as the host does. A line is computed when it fills a batch, so it never grows beyond one.
#pragma once

#include <array>
#include <memory>
#include <mutex>
#include <vector>

#include "engine/jobs/private_job.h"
#include "engine/jobs/runner.h"
#include "engine/scheduling/batch_policy.h"
#include "side_stack.h"

namespace frs::openssl {

// A private operation on a block below the modulus, with a key that has a size class.
struct Request {
  Request(const std::shared_ptr<const RsaKey>& key, Bytes block) : job(key, block), sizeClass(key->sizeClass()) {}

  PrivateJob job;
  unsigned sizeClass;
  bool finished = false;
};

// Only `withdraw` comes from other threads, where a host frees a connection on one.
class ThreadQueue {
 public:
  ThreadQueue(Choice choice, Counters& counters);

  // Whether the back end has batches at all.
  bool canBatch() const { return choice_.backend.kernel != nullptr; }

  // Queues the request, and serves its line if that fills a batch. It must live until it finishes or is withdrawn.
  void add(Request& request);

  // Finishes the request, whether or not it is queued: with the rest of its line where that pays, or else alone.
  void finish(Request& request);

  // Takes the request out of its line, if it is there.
  void withdraw(Request& request);

 private:
  using Line = std::vector<Request*>;

  void serve(Line& line);

  const Choice choice_;
  std::mutex mutex_;
  std::array<Line, kSizeClasses> lines_;
  BatchPolicy policy_;
  Runner runner_;
  SideStack stack_;
};

}  // namespace frs::openssl
