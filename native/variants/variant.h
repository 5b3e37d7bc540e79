// Every method of the paper on every lane type, for tests and benchmarks. None of this is in a shipped binary.
#pragma once

#include <vector>

#include "kernel/batch.h"

namespace frs::variants {

struct Variant {
  const char* backend;
  const char* method;
  unsigned sizeClass;
  unsigned lanes;
  unsigned limbBits;
  unsigned limbs;
  int window;
  bool overlappedScan;
  bool shipped;
  BatchFactory factory;
  // Where set, these repeat the method's plain product or square, without the reduction.
  void (*multiplyWide)(int times);
  void (*squareWide)(int times);
};

using Sink = void (*)(const Variant&);

// Each is built with its own instruction set.
void listIfma512(Sink sink);
void listIfma256(Sink sink);
void listAvxIfmaTwin(Sink sink);
void listAvx512(Sink sink);
void listAvx2(Sink sink);
void listPortableIfma(Sink sink);
void listPortableFma(Sink sink);

// The variants that were built and that this CPU can run.
const std::vector<Variant>& available();

}  // namespace frs::variants
