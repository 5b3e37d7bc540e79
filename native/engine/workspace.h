// The memory that a thread lends to the kernel, and a batch that lives in it for one scope.
#pragma once

#include <memory>
#include <vector>

#include "kernel/batch.h"

namespace frs {

class Workspace {
 public:
  using OpenBatch = std::unique_ptr<Batch, void (*)(Batch*)>;

  // One batch at a time. It is wiped when the handle goes.
  OpenBatch open(const BatchFactory& factory) {
    const std::size_t lines = (factory.bytes + sizeof(Line) - 1) / sizeof(Line);
    if (memory_.size() < lines) memory_.resize(lines);
    return {factory.open(memory_.data()), factory.close};
  }

 private:
  struct alignas(BatchFactory::kAlignment) Line {
    unsigned char bytes[BatchFactory::kAlignment];
  };

  std::vector<Line> memory_;
};

}  // namespace frs
