#include "engine/scheduling/batch_policy.h"

#include <algorithm>

namespace frs {
namespace {

// A program that makes only this many calls gets the route that is likeliest to win, and pays for no trial.
constexpr std::size_t kFirstCalls = 8;
// A losing route is tried again after the others have run for this many times what the trial will lose.
constexpr double kTrialSpacing = 250;
// node:crypto spreads calls over libuv's four threads. Spreading wider would spend CPU only to beat it on latency.
constexpr std::size_t kMaxSpread = 4;
// A batch that finishes this little later is still chosen, for the CPU time that it saves.
constexpr double kTolerance = 1.05;
// A second thread must win by this much. Below the other time, waking it takes as long as it would save.
constexpr double kSplitMargin = 1.15;
constexpr double kShortestSplitSeconds = 400e-6;

}  // namespace

Plan BatchPolicy::plan(const Choice& choice, const Shape& first, const Load& load) {
  const Kernel* kernel = first.sizeClass < kSizeClasses ? choice.backend.kernel : nullptr;
  if (first.pace != Pace::kAtOnce) return {kernel != nullptr ? Route::kBatch : Route::kOpenSsl, 1};
  const Costs& costs = costsOf(first);
  const bool hasPair =
      kernel != nullptr && kernel->pair != nullptr && kernel->pair->classes[first.sizeClass].open != nullptr;
  const std::size_t capacity = kernel != nullptr ? kernel->lanes / first.lanes : 0;
  const auto count = unsigned(std::min(load.waiting, capacity));
  // Two jobs or more share a batch where that pays. Otherwise the first takes the route that is fastest for one.
  if (count >= 2 && (choice.forced || costs.batchPays(choice.backend, capacity, load, hasPair)))
    return {Route::kBatch, count};

  const bool maySplit = first.lanes == 2 && load.hasHelper && costs.splitMayPay(first.weight, hasPair);
  const Route route = costs.forOneJob({true, hasPair, maySplit, count > 0});
  return {route, route == Route::kBatch ? count : 1};
}

void BatchPolicy::record(const Shape& first, Route route, double seconds) {
  if (first.pace == Pace::kAtOnce) costsOf(first).record(route, seconds / first.weight);
}

BatchPolicy::Costs& BatchPolicy::costsOf(const Shape& shape) {
  const unsigned tag = shape.tag * kKinds + unsigned(shape.kind);
  Costs& costs = costs_[tag % costs_.size()];
  if (costs.tag != tag) costs = {};
  costs.tag = tag;
  return costs;
}

void BatchPolicy::Costs::record(Route route, double seconds) {
  for (Samples& samples : samples_) samples.idle += seconds;
  Samples& own = samples_[unsigned(route)];
  own.latest[own.count++ % own.latest.size()] = seconds;
  own.idle = 0;
}

// Noise only adds time, so the least of the latest samples stands for them. But whether a second core is free is part
// of what two threads cost, so there one lucky sample does not count.
double BatchPolicy::Costs::estimate(Route route) const {
  std::array<double, 4> sorted = of(route).latest;
  const std::size_t count = std::min(of(route).count, sorted.size());
  std::partial_sort(sorted.begin(), sorted.begin() + count, sorted.begin() + count);
  return route == Route::kTwoThreads ? kSplitMargin * sorted[count / 2] : sorted[0];
}

// The pair is tried first, so it is known once OpenSSL is.
double BatchPolicy::Costs::onOneThread(bool hasPair) const {
  return std::min(estimate(Route::kOpenSsl),
                  estimate(hasPair && isKnown(Route::kPair) ? Route::kPair : Route::kOpenSsl));
}

// A trial loses its route's time less the best one's. That is capped at twice the best, so that samples from a noisy
// moment cannot put the next trial off for long. It counts as at least a tenth, so that a close second is no steady
// guest.
bool BatchPolicy::Costs::isDue(Route route, double best) const {
  return !isKnown(route) || of(route).idle >= kTrialSpacing * std::clamp(estimate(route) - best, best / 10, 2 * best);
}

// Two threads at best halve OpenSSL's time. Where even that would lose, or the job is short, they are never tried.
bool BatchPolicy::Costs::splitMayPay(double weight, bool hasPair) const {
  if (!isKnown(Route::kOpenSsl)) return false;
  const double whole = estimate(Route::kOpenSsl);
  return whole * weight >= kShortestSplitSeconds && kSplitMargin * whole / 2 < onOneThread(hasPair);
}

// The likeliest route serves the first calls. After that the fastest known one does, unless another's trial is due.
Route BatchPolicy::Costs::forOneJob(const std::array<bool, kRoutes>& offered) const {
  Route best = offered[unsigned(Route::kPair)] ? Route::kPair : Route::kOpenSsl;
  if (of(best).count < kFirstCalls) return best;
  for (unsigned i = 0; i < kRoutes; i++) {
    if (offered[i] && isKnown(Route(i)) && estimate(Route(i)) < estimate(best)) best = Route(i);
  }
  for (unsigned i = 0; i < kRoutes; i++) {
    if (offered[i] && Route(i) != best && isDue(Route(i), estimate(best))) return Route(i);
  }
  return best;
}

// For at least two waiting jobs. A batch takes the same time however full it is.
bool BatchPolicy::Costs::batchPays(const Backend& backend, std::size_t capacity, const Load& load, bool hasPair) const {
  const std::size_t workers = std::min(load.freeWorkers, kMaxSpread);
  // Every free worker could fill a batch. Then only CPU time matters, as it decides how soon the line is gone.
  const bool isSaturated = load.waiting >= capacity * workers;
  // Batches are tried until their time is known. A full one wins without measuring, on a back end that cannot lose.
  if (of(Route::kBatch).count < of(Route::kBatch).latest.size() || (isSaturated && !backend.mayLose)) return true;
  // Saying no sends one job alone, which is how that time becomes known.
  if (!isKnown(Route::kOpenSsl)) return load.waiting >= capacity && !backend.mayLose;

  const double batch = estimate(Route::kBatch), alone = onOneThread(hasPair);
  const bool savesCpu = batch <= double(std::min(load.waiting, capacity)) * alone;
  if (isSaturated) {
    // Now and then one job goes alone all the same, or its time would never be measured again.
    const double sinceAlone = std::min(of(Route::kOpenSsl).idle, of(hasPair ? Route::kPair : Route::kOpenSsl).idle);
    return savesCpu && sinceAlone < kTrialSpacing * alone;
  }
  // With workers to spare, the callers' wait matters: one batch against that many rounds of single jobs. A batch that
  // saves CPU time need only finish as soon as node:crypto would. One that does not must match the fastest route.
  const std::size_t rounds = (load.waiting + workers - 1) / workers;
  return batch <= kTolerance * double(rounds) * (savesCpu ? estimate(Route::kOpenSsl) : alone);
}

}  // namespace frs
