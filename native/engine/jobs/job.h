// One piece of work for the engine. Each kind has a class of its own beside this file.
#pragma once

#include "engine/jobs/plan.h"
#include "engine/jobs/status.h"
#include "engine/powers/counters.h"
#include "engine/rsa/two_threads.h"

namespace frs {

// A job copies its inputs and shares its key, so the caller's may change or go. Only a Runner computes it.
class Job {
 public:
  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;
  virtual ~Job() = default;

  // kUnfinished until it has ended. One whose input is not below its modulus has ended from the start.
  Status status() const { return status_; }
  void end(Status status) { status_ = status; }
  const Shape& shape() const { return shape_; }

  // What the result is to its caller. A verdict is the status alone: kOk for yes, and kBadPadding for no.
  enum class Form : std::uint8_t { kBytes, kNumber, kVerdict };
  virtual Form form() const { return Form::kBytes; }

  // Only for a job that ended with kOk: the result as a number, or as big-endian bytes.
  Span result() const { return spanOf(value_); }
  std::size_t resultSize() const { return resultSize_; }
  void writeResult(std::uint8_t* out) const { toBytes(out, resultSize_, spanOf(value_)); }

  // The steps below throw for want of memory or randomness.

  // Computes the job, or a slice of it, by OpenSSL. With `helpers`, another thread may take a part.
  virtual Status computeAlone(Helpers* helpers) = 0;
  // Computes these jobs, which are of this one's kind and size class. Returns a bit for each that passed its check.
  virtual unsigned computeInLanes(Batch& batch, Job* const* jobs, unsigned count, Counters& counters) = 0;
  // What is left to do after either, where the job passed.
  virtual Status conclude() { return Status::kOk; }

 protected:
  Job() = default;

  Shape shape_;
  // The input, and then the result.
  Words value_;
  std::size_t resultSize_ = 0;

 private:
  Status status_ = Status::kUnfinished;
};

}  // namespace frs
