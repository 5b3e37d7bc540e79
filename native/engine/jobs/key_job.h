// A new key. Its result is KeySearch::key.
#pragma once

#include "engine/jobs/job.h"
#include "engine/keygen/key_search.h"

namespace frs {

class KeyJob final : public Job {
 public:
  // For a key that KeySearch::takes.
  KeyJob(std::size_t modulusBits, Word publicExponent) : search_(modulusBits, publicExponent) {
    shape_ = {0, 1, sizeClassOf(modulusBits / 2), 1, Kind::kKeySearch, Pace::kInOrder};
  }

  // Without a kernel, OpenSSL's own search is as good.
  Status computeAlone(Helpers* /*helpers*/) override { return Status::kDeclined; }

  // It takes every lane, and counts its own batches and faults.
  unsigned computeInLanes(Batch& batch, Job* const* /*jobs*/, unsigned /*count*/, Counters& counters) override {
    search_.advance(batch, counters);
    return 1;
  }

  Status conclude() override {
    value_ = search_.key();
    resultSize_ = value_.size() * sizeof(Word);
    return resultSize_ > 0 ? Status::kOk : search_.hasFailed() ? Status::kDeclined : Status::kUnfinished;
  }

 private:
  KeySearch search_;
};

}  // namespace frs
