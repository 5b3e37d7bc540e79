// A fixed-against-random timing test of the whole private operation, in the manner of dudect.
//
//   timing [SECONDS per back end]
//
// One class always has the same key and the message 1. The other has random keys and messages. Welch's t compares their
// times, over all samples and over the faster ones alone, where there is less noise. The last row has a planted leak.
#include <x86intrin.h>

#include <cmath>
#include <cstdlib>
#include <random>

#include "bench/rounds.h"
#include "engine/powers/workspace.h"
#include "engine/rsa/crt.h"
#include "test/support/kernels.h"
#include "test/support/keys.h"
#include "test/support/sabotage.h"

namespace frs::bench {
namespace {

constexpr unsigned kKeys = 32;
// Past this, chance is no explanation.
constexpr double kThreshold = 4.5;

struct Sample {
  bool random;
  double ticks;
};

double welchT(const std::vector<Sample>& samples, double limit) {
  double count[2] = {}, mean[2] = {}, squares[2] = {};
  for (const auto& [random, ticks] : samples) {
    if (ticks > limit) continue;
    const double before = ticks - mean[random];
    mean[random] += before / ++count[random];
    squares[random] += before * (ticks - mean[random]);
  }
  const auto variance = [&](int i) { return squares[i] / (count[i] - 1) / count[i]; };
  return std::abs(mean[0] - mean[1]) / std::sqrt(variance(0) + variance(1));
}

class Experiment {
 public:
  // The fixed key is loaded many times over, between the others, so that both classes touch as much memory.
  Experiment() {
    const test::TestKey fixed(1024, 1024);
    for (unsigned i = 0; i < kKeys; i++) {
      const test::TestKey other(1024, 1024);
      keys_[0][i] = fixed.load();
      keys_[1][i] = other.load();
    }
  }

  // Prints a row, and returns whether it shows a leak.
  bool run(const char* name, const Kernel* kernel, double seconds) {
    std::vector<Sample> samples;
    for (double spent = 0; spent < seconds;) spent += secondsOf([&] { samples.push_back(sample(kernel)); });
    std::vector<double> ticks;
    ticks.reserve(samples.size());
    for (const Sample& each : samples) ticks.push_back(each.ticks);
    double worst = 0;
    for (const double share : {0.1, 0.25, 0.5, 0.9, 1.0})
      worst = std::max(worst, welchT(samples, quantile(ticks, share)));
    std::printf("| %s | %zu | %.1f | %s |\n", name, samples.size(), worst,
                worst > kThreshold ? "leak" : "no leak seen");
    return worst > kThreshold;
  }

 private:
  Sample sample(const Kernel* kernel) {
    const Word random = generator_() & 1;
    const unsigned count = kernel != nullptr ? kernel->lanes / 2 : 1;
    Words values[kMaxLanes];
    PrivateOperation operations[kMaxLanes] = {};
    for (unsigned i = 0; i < count; i++) {
      values[i].resize(2048 / kWordBits);
      for (Word& word : values[i]) word = generator_() >> 1 & -random;
      values[i][0] |= 1;
      operations[i] = {keys_[random][generator_() % kKeys].get(), &values[i]};
    }
    _mm_lfence();
    const Word start = __rdtsc();
    const bool passed = kernel != nullptr ? privateOperations(*workspace_.open(kernel->classes[1]), operations,
                                                              count) == (1U << count) - 1
                                          : privateOperationScalar(*operations[0].key, values[0]);
    _mm_lfence();
    const Word end = __rdtsc();
    if (!passed) std::abort();
    return {random != 0, double(end - start)};
  }

  std::mt19937_64 generator_{std::random_device()()};
  std::shared_ptr<const RsaKey> keys_[2][kKeys];
  Workspace workspace_;
};

}  // namespace
}  // namespace frs::bench

int main(int argc, char** argv) {
  using namespace frs;
  const double seconds = argc > 1 ? std::strtod(argv[1], nullptr) : 10;
  bench::Experiment experiment;
  std::puts("| RSA-2048 on | Samples | Largest t | Verdict |\n| --- | --- | --- | --- |");
  bool wrong = experiment.run("scalar", nullptr, seconds);
  const std::vector<Backend> backends = test::runnableBackends();
  for (const Backend& backend : backends) {
    wrong |= experiment.run(backend.name, backend.kernel, seconds);
    if (backend.kernel->pair != nullptr)
      wrong |= experiment.run(bench::format("%s, one call", backend.name).c_str(), backend.kernel->pair, seconds);
  }
  if (!backends.empty()) {
    wrong |=
        !experiment.run("a planted leak", &test::sabotaged(*backends[0].kernel, {test::Sabotage::kBranch}), seconds);
  }
  return wrong ? 1 : 0;
}
