// The ways in which jobs can be computed, and what the choice among them needs to know of a job.
#pragma once

#include <cstdint>

#include "kernel/batch.h"

namespace frs {

enum class Route : std::uint8_t {
  kOpenSsl,     // one job, with OpenSSL's exponentiation
  kPair,        // one job, spread over the vector
  kTwoThreads,  // as kOpenSsl, with one CRT half on an idle worker
  kBatch,       // one job or more, in the lanes
};

struct Plan {
  Route route = Route::kOpenSsl;
  unsigned count = 1;
};

// Jobs can share a batch where their kind and their size class are the same.
enum class Kind : std::uint8_t { kPrivate, kPower, kLongPower, kKeySearch, kShortPower, kPublic };
inline constexpr unsigned kKinds = 6;

enum class Pace : std::uint8_t {
  kAtOnce,   // in one run, by the route that measures fastest
  kInTurns,  // in slices, by OpenSSL. It may never end, so its like take turns with it
  kInOrder,  // in slices that each fill a batch. Its like wait until it has ended
};

// Jobs of one kind with one `tag` take times in proportion to their `weight`.
struct Shape {
  unsigned tag = 0;
  double weight = 1;
  // kSizeClasses where no kernel takes it.
  unsigned sizeClass = kSizeClasses;
  // 2 for a private operation with the CRT.
  unsigned lanes = 1;
  Kind kind = Kind::kPrivate;
  Pace pace = Pace::kAtOnce;
};

}  // namespace frs
