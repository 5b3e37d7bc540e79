// The memory that a thread lends to the kernel, and a batch that lives in it for one scope.
#pragma once

#include <memory>
#include <vector>

#include "engine/system/traces.h"
#include "kernel/batch.h"

namespace frs {

class Workspace {
 public:
  struct Closer {
    void operator()(Batch* batch) const {
      close(batch);
      wipeRegisters();
    }

    void (*close)(Batch*);
  };
  using OpenBatch = std::unique_ptr<Batch, Closer>;

  // One batch at a time. It is wiped when the handle goes.
  OpenBatch open(const BatchFactory& factory) {
    const std::size_t lines = (factory.bytes + sizeof(Line) - 1) / sizeof(Line);
    if (memory_.size() < lines) memory_.resize(lines);
    return {factory.open(memory_.data()), Closer{factory.close}};
  }

 private:
  struct alignas(BatchFactory::kAlignment) Line {
    unsigned char bytes[BatchFactory::kAlignment];
  };

  std::vector<Line> memory_;
};

}  // namespace frs
