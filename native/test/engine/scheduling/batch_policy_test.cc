#include "engine/scheduling/batch_policy.h"

#include <doctest/doctest.h>

namespace frs::test {
namespace {

const BatchFactory kAny{0, [](void*) -> Batch* { return nullptr; }, nullptr};
const Kernel kPair{2, {kAny}};
const Kernel kEightLanes{8, {kAny}, &kPair};
const Shape kShape{1, 1, 0, 2};

// A machine on which each route takes a given time.
struct Machine {
  // Runs that many plans, and returns the share of them that took `route`.
  double shareOf(Route route, Load load, int plans = 3000) {
    int taken = 0;
    for (int i = 0; i < plans; i++) {
      const Plan plan = policy.plan(choice, kShape, load);
      policy.record(kShape, plan.route, milliseconds[unsigned(plan.route)] / 1000);
      taken += plan.route == route ? 1 : 0;
    }
    return double(taken) / plans;
  }

  // In the order of Route.
  std::array<double, 4> milliseconds;
  Choice choice{{"any", &kEightLanes, 0, false}, "", false};
  BatchPolicy policy{};
};

constexpr Load kLone{1, 1, true};

TEST_CASE("a lone call takes whichever route is fastest, nearly every time") {
  CHECK(Machine{{1, 2, 2, 2}}.shareOf(Route::kOpenSsl, kLone) > 0.98);
  CHECK(Machine{{2, 1, 2, 2}}.shareOf(Route::kPair, kLone) > 0.98);
  CHECK(Machine{{2, 3, 1.05, 3}}.shareOf(Route::kTwoThreads, kLone) > 0.97);
  CHECK(Machine{{2, 2, 2, 1}}.shareOf(Route::kBatch, kLone) > 0.98);
}

TEST_CASE("the first calls make no trial") { CHECK(Machine{{1, 9, 9, 9}}.shareOf(Route::kPair, kLone, 8) == 1); }

TEST_CASE("no second thread is woken where it is busy, or could not win") {
  CHECK(Machine{{2, 3, 1, 3}}.shareOf(Route::kTwoThreads, {1, 1, false}) == 0);
  CHECK(Machine{{2, 1, 0.5, 3}}.shareOf(Route::kTwoThreads, kLone) == 0);
  CHECK(Machine{{0.2, 0.3, 0.1, 3}}.shareOf(Route::kTwoThreads, kLone) == 0);
}

TEST_CASE("a choice that was made in a noisy moment does not last") {
  Machine lone{{2, 50, 9, 9}};
  lone.shareOf(Route::kPair, kLone, 50);
  lone.milliseconds[unsigned(Route::kPair)] = 1;
  CHECK(lone.shareOf(Route::kPair, kLone) > 0.8);

  Machine loaded{{1, 2, 9, 50}, {{"may lose", &kEightLanes, 0, true}, "", false}};
  const Load full{100, 2, false};
  CHECK(loaded.shareOf(Route::kBatch, full) < 0.01);
  loaded.milliseconds[unsigned(Route::kBatch)] = 2;
  CHECK(loaded.shareOf(Route::kBatch, full) > 0.8);
  loaded.milliseconds[unsigned(Route::kPair)] = 0.25;
  loaded.shareOf(Route::kPair, full);
  CHECK(loaded.shareOf(Route::kPair, full) > 0.9);
}

TEST_CASE("a second thread is given up once the other cores are busy") {
  Machine machine{{2, 3, 1.05, 3}};
  machine.shareOf(Route::kTwoThreads, kLone, 100);
  machine.milliseconds[unsigned(Route::kTwoThreads)] = 2.2;
  CHECK(machine.shareOf(Route::kTwoThreads, kLone) < 0.02);
}

TEST_CASE("a few jobs share a batch where that finishes first, or saves CPU time and is no later than OpenSSL") {
  const auto batches = [](std::array<double, 4> times, Load load) {
    Machine machine{times};
    machine.shareOf(Route::kPair, kLone, 100);
    return machine.shareOf(Route::kBatch, load) > 0.9;
  };
  CHECK(batches({1, 2, 9, 1}, {2, 4}));
  CHECK_FALSE(batches({1, 2, 9, 2.3}, {2, 1}));
  CHECK(batches({1, 2, 9, 2.3}, {3, 1}));
  CHECK_FALSE(batches({1, 2, 9, 2.3}, {4, 2}));
  CHECK(batches({1, 2, 9, 2.3}, {9, 64}));
  CHECK(batches({1, 0.4, 9, 1.1}, {4, 2}));
  CHECK_FALSE(batches({1, 0.4, 9, 1.1}, {2, 1}));
}

TEST_CASE("a back end that was asked for by name batches any two, and `scalar` none") {
  Machine forced{{1, 1, 1, 9}, {{"any", &kEightLanes, 0, false}, "", true}};
  CHECK(forced.shareOf(Route::kBatch, {2, 2}) == 1);
  CHECK(Machine{{1, 1, 1, 1}, {}}.shareOf(Route::kOpenSsl, {9, 1}) == 1);
}

}  // namespace
}  // namespace frs::test
