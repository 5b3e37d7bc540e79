// Chooses how waiting jobs are computed, for the engine's workers, for synchronous calls and for the OpenSSL module.
//
// Which route is fastest depends on the CPU, the size, OpenSSL's version and what else is running. So every run is
// timed, and routes that lose are tried again now and then, for about 1% of the time. Every route is constant-time, so
// the choice says nothing about a key.
#pragma once

#include <array>
#include <chrono>

#include "engine/dispatch/dispatch.h"
#include "engine/jobs/plan.h"

namespace frs {

struct Load {
  // In the line of the first job, with it.
  std::size_t waiting = 1;
  // With the one that asks.
  std::size_t freeWorkers = 1;
  // Whether another thread has nothing to do.
  bool hasHelper = false;
};

// It serves one thread at a time.
class BatchPolicy {
 public:
  // Apart from `record`, so that the work can run while no lock is held.
  template <class Work>
  static double secondsOf(Work work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

  Plan plan(const Choice& choice, const Shape& first, const Load& load);
  void record(const Shape& first, Route route, double seconds);

 private:
  static constexpr unsigned kRoutes = 4;

  struct Samples {
    std::array<double, 4> latest{};
    std::size_t count = 0;
    // The time that other routes have taken since this one's last run.
    double idle = 0;
  };

  class Costs {
   public:
    void record(Route route, double seconds);
    bool batchPays(const Backend& backend, std::size_t capacity, const Load& load, bool hasPair) const;
    Route forOneJob(const std::array<bool, kRoutes>& offered) const;
    bool splitMayPay(double weight, bool hasPair) const;

    unsigned tag = 0;

   private:
    const Samples& of(Route route) const { return samples_[unsigned(route)]; }
    bool isKnown(Route route) const { return of(route).count >= 2; }
    double estimate(Route route) const;
    double onOneThread(bool hasPair) const;
    bool isDue(Route route, double best) const;

    std::array<Samples, kRoutes> samples_{};
  };

  Costs& costsOf(const Shape& shape);

  // Shapes that collide only make each other start again.
  std::array<Costs, 61> costs_{};
};

}  // namespace frs
