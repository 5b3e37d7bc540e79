#include <cpuid.h>
#include <doctest/doctest.h>

#include "engine/dispatch/trials.h"
#include "engine/jobs/power_job.h"
#include "engine/scheduling/engine.h"
#include "test/support/kernels.h"
#include "test/support/sabotage.h"

namespace frs::test {
namespace {

TEST_CASE("every kernel gives the stored known answers, which are OpenSSL's") {
  for (const Kernel* kernel : runnableKernels()) {
    CHECK(passesKnownAnswers(*kernel));
    for (unsigned size = 0; size < classesOf(*kernel); size++) {
      CHECK(knownAnswerDigest(kernel, size) == knownAnswerDigest(nullptr, size));
    }
  }
}

TEST_CASE("a back end that fails its known-answer test in any lane is dropped for the next") {
  for (const Backend& real : runnableBackends()) {
    for (unsigned lane = 0; lane < real.lanes(); lane++) {
      const Backend broken{"broken", &sabotaged(*real.kernel, {Sabotage::kEveryPower, lane}), 0, false};
      const Choice choice = chooseBackend({broken});
      CHECK(std::string(choice.backend.name) == "scalar");
      CHECK(choice.reason.find("broken failed its known-answer test") != std::string::npos);
      CHECK_THROWS_WITH_AS(forceBackend("broken", {broken}), "broken failed its known-answer test", BackendUnavailable);
      if (lane == 0) CHECK(chooseBackend({broken, {"next", real.kernel, 0, false}}).backend.kernel == real.kernel);
    }
  }
}

TEST_CASE("a back end fails its known-answer test where only its pair kernel is wrong") {
  for (const Backend& real : runnableBackends()) {
    if (real.kernel->pair == nullptr) continue;
    for (const unsigned lane : {0, 1}) {
      Kernel kernel = *real.kernel;
      kernel.pair = &sabotaged(*real.kernel->pair, {Sabotage::kEveryPower, lane});
      CHECK_FALSE(passesKnownAnswers(kernel));
    }
  }
}

TEST_CASE("an engine tests a size class on its first use, and leaves one that fails to OpenSSL") {
  for (const Backend& real : runnableBackends()) {
    Kernel kernel = *real.kernel;
    kernel.pair = nullptr;
    kernel.classes[1] = sabotaged(*real.kernel, {Sabotage::kEveryPower, real.lanes() - 1}).classes[1];
    const std::vector<Backend> candidates{{"partly broken", &kernel, 0, false}};
    CHECK(chooseBackend(candidates).backend.kernel == nullptr);
    Engine engine;
    engine.configure({forceBackend("partly broken", candidates, Tested::kSmallest), 1});
    // A plain power has no check of its own, so nothing else would stop a wrong one.
    for (const std::size_t words : {16, 16, 24}) {
      const Words modulus(words, ~Word{0}), exponent{2, 0};
      std::vector<std::unique_ptr<PowerJob>> jobs;
      std::vector<Job*> batch(real.lanes());
      for (Job*& job : batch) job = jobs.emplace_back(std::make_unique<PowerJob>(Words{3}, exponent, modulus)).get();
      engine.runTogether(batch);
      for (const Job* job : batch) CHECK(isEqual(job->result(), spanOf(Words{9})) != 0);
    }
    CHECK(engine.counters().faults == 1);
    CHECK(engine.counters().batches == 1);
  }
}

TEST_CASE("a back end whose instructions are missing is never entered") {
  const Kernel unusable{};
  const std::vector<Backend> candidates{{"future", &unusable, 1U << 31, false}};
  CHECK(availableBackends(candidates) == std::vector<std::string>{"scalar"});
  CHECK(chooseBackend(candidates).backend.kernel == nullptr);
  CHECK_THROWS_AS(forceBackend("future", candidates), BackendUnavailable);
}

TEST_CASE("AVX-IFMA counts without AVX-512, but not without the system's support for AVX") {
  const unsigned leaf1 = bit_OSXSAVE | bit_AVX | bit_FMA;
  CHECK(flagsOf({leaf1, bit_AVX2, 0x07, false, 1U << 23}) == (kAvx2 | kFma | kAvxIfma));
  CHECK(flagsOf({leaf1, bit_AVX2, 0x07, false, ~(1U << 23)}) == (kAvx2 | kFma));
  CHECK(flagsOf({leaf1, bit_AVX2, 0x03, false, 1U << 23}) == 0);
}

TEST_CASE("AVX-512 counts only where the system saves its registers, now or on first use") {
  const unsigned leaf1 = bit_OSXSAVE | bit_AVX | bit_FMA,
                 leaf7 = bit_AVX2 | bit_AVX512F | bit_AVX512VL | bit_AVX512DQ | bit_AVX512IFMA;
  const unsigned narrow = kAvx2 | kFma, all = narrow | kAvx512f | kAvx512vl | kAvx512dq | kAvx512ifma;
  CHECK(flagsOf({leaf1, leaf7, 0xe7, false}) == all);
  CHECK(flagsOf({leaf1, leaf7, 0x07, false}) == narrow);
  CHECK(flagsOf({leaf1, leaf7, 0x07, true}) == all);
  CHECK(flagsOf({leaf1, bit_AVX2, 0x07, true}) == narrow);
  CHECK(flagsOf({leaf1, leaf7, 0x03, true}) == 0);
}

}  // namespace
}  // namespace frs::test
