#include "engine/scheduling/engine.h"

#include <doctest/doctest.h>

#include <cstdlib>
#include <filesystem>

#include "engine/jobs/power_job.h"
#include "engine/scheduling/shared_work.h"
#include "test/support/kernels.h"
#include "test/support/operations.h"
#include "test/support/sabotage.h"

namespace frs::test {
namespace {

// Jobs for one key that a test can wait for.
class Order final : public Listener {
 public:
  Order(const TestKey& key, unsigned count) : key_(key) {
    const std::shared_ptr<const RsaKey> loaded = key.load();
    for (unsigned i = 0; i < count; i++)
      jobs.emplace_back(std::make_unique<PrivateJob>(loaded, bytesOf(blocks_.emplace_back(key.randomBlock()))));
  }

  Status submitTo(Engine& engine) { return engine.submit(jobs, *this); }

  void finished(Job& /*job*/) noexcept override {
    const std::lock_guard lock(mutex_);
    finished_++;
    changed_.notify_all();
  }

  std::size_t waitFor(std::size_t count) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return finished_ >= count; });
    return finished_;
  }

  bool isRight(std::size_t i) const { return isRight(i, jobs[i]); }

  // For a job that was moved out.
  bool isRight(std::size_t i, const Task& task) const { return resultOf(*task.job) == key_.root(blocks_[i]); }

  bool endsRight() {
    bool right = waitFor(jobs.size()) == jobs.size();
    for (std::size_t i = 0; i < jobs.size(); i++) right = right && isRight(i);
    return right;
  }

  std::vector<Task> jobs;

 private:
  const TestKey& key_;
  std::vector<Block> blocks_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t finished_ = 0;
};

const TestKey& smallKey() {
  static const TestKey key(256, 256);
  return key;
}

TEST_CASE("threads may submit, run and configure at once") {
  const TestKey larger(600, 256);
  std::vector<Backend> backends = runnableBackends();
  backends.push_back(kScalarBackend);
  Engine engine;
  std::atomic<unsigned> right{0};
  std::vector<std::thread> clients;
  clients.reserve(3);
  for (unsigned client = 0; client < 3; client++) {
    clients.emplace_back([&, client] {
      for (unsigned round = 0; round < 12; round++) {
        engine.configure({{backends[(round + client) % backends.size()], "", round % 2 == 0}, 1 + round % 4});
        Order order(round % 3 == 0 ? larger : smallKey(), 1 + round), lone(smallKey(), 1);
        if (order.submitTo(engine) != Status::kOk) return;
        engine.runNow(*lone.jobs[0].job);
        if (order.endsRight() && lone.isRight(0)) right++;
      }
    });
  }
  for (std::thread& client : clients) client.join();
  CHECK(right == 36);
  CHECK(engine.counters().operations == 3 * (78 + 12));
  CHECK(engine.counters().faults == 0);
}

TEST_CASE("shared work is computed once, by the workers or by its owner, and leaves the queue whole") {
  const TestKey larger(600, 256);
  Engine engine;
  std::size_t total = 0;
  for (unsigned round = 0; round < 40; round++) {
    engine.configure({chooseBackend(), 1 + round % 2});
    Order before(smallKey(), 1 + round % 9), mixed(smallKey(), 1 + round % 7), other(larger, 3), after(smallKey(), 2);
    std::vector<Task> jobs = std::move(mixed.jobs);
    const std::size_t count = jobs.size();
    for (Task& job : other.jobs) jobs.insert(jobs.begin() + 1, std::move(job));
    SharedWork work(engine, std::move(jobs));
    REQUIRE(before.submitTo(engine) == Status::kOk);
    if (round % 4 != 0) work.offer();
    if (round % 3 == 0) before.waitFor(before.jobs.size());
    const std::vector<Task>& done = work.finish();
    REQUIRE(after.submitTo(engine) == Status::kOk);
    for (std::size_t i = 0; i < count; i++) CHECK(mixed.isRight(i, done[i == 0 ? 0 : i + 3]));
    for (std::size_t i = 0; i < 3; i++) CHECK(other.isRight(i, done[3 - i]));
    CHECK(before.endsRight());
    CHECK(after.endsRight());
    total += before.jobs.size() + done.size() + after.jobs.size();
  }
  CHECK(engine.counters().operations == total);
}

TEST_CASE("a block that is not below the modulus fails alone") {
  Order order(smallKey(), 5);
  order.jobs[1].job = std::make_unique<PrivateJob>(smallKey().load(), bytesOf(smallKey().modulus()));
  Engine engine;
  engine.configure({chooseBackend(), 1});
  REQUIRE(order.submitTo(engine) == Status::kOk);
  order.waitFor(5);
  CHECK(order.jobs[1].job->status() == Status::kBlockOutOfRange);
  for (const int i : {0, 2, 3, 4}) CHECK(order.isRight(i));
}

TEST_CASE("a fault in one lane is counted, and its job is computed again") {
  for (const Backend& backend : runnableBackends()) {
    Order order(smallKey(), backend.lanes() / 2);
    Engine engine;
    engine.configure({{{"faulty", &sabotaged(*backend.kernel, {Sabotage::kEveryPower, 3}), 0, false}, "", true}, 1});
    REQUIRE(order.submitTo(engine) == Status::kOk);
    CHECK(order.endsRight());
    CHECK(engine.counters().faults == 1);
    CHECK(engine.counters().scalarOperations == 1);
    CHECK(engine.counters().operations == order.jobs.size());
  }
}

TEST_CASE("stopping finishes the running jobs and leaves the rest") {
  Order order(smallKey(), 2000), late(smallKey(), 1);
  Engine engine;
  engine.configure({chooseBackend(), 2});
  REQUIRE(order.submitTo(engine) == Status::kOk);
  order.waitFor(1);
  engine.stop();
  const auto isLeft = [](const Task& task) { return task.job->status() == Status::kUnfinished; };
  CHECK(order.waitFor(0) + std::count_if(order.jobs.begin(), order.jobs.end(), isLeft) == order.jobs.size());
  CHECK(late.submitTo(engine) == Status::kStopped);
}

// It needs a process in which OpenSSL has not run yet.
TEST_CASE("exit with an engine as the first user of OpenSSL" * doctest::skip() *
          doctest::description("the next runs it")) {
  static auto* const engine = new Engine;
  OPENSSL_init_crypto(OPENSSL_INIT_ADD_ALL_DIGESTS, nullptr);
  static auto* const none = new Order(smallKey(), 0);
  OPENSSL_atexit([] { std::_Exit(none->submitTo(*engine) == Status::kStopped ? 42 : 1); });
  std::exit(2);
}

TEST_CASE("at exit, engines stop before OpenSSL is torn down") {
  const std::string self = std::filesystem::read_symlink("/proc/self/exe");
  CHECK(WEXITSTATUS(std::system(("'" + self + "' --no-skip --minimal --test-case='exit with*'").c_str())) == 42);
}

TEST_CASE("long powers do not hold up a signature, and end when they are cancelled") {
  // Each would take hours.
  const Block modulus(8192, 0xa7), exponent(1 << 20, 0x5b), base{3};
  Order powers(smallKey(), 0), signatures(smallKey(), 3);
  for (int i = 0; i < 3; i++)
    powers.jobs.emplace_back(std::make_unique<PowerJob>(wordsOf(base), wordsOf(exponent), wordsOf(modulus)));
  Engine engine;
  REQUIRE(powers.submitTo(engine) == Status::kOk);
  REQUIRE(signatures.submitTo(engine) == Status::kOk);
  CHECK(signatures.endsRight());
  for (const int i : {0, 2}) engine.cancel(powers.jobs[i]);
  CHECK(powers.waitFor(2) == 2);
  engine.stop();
  for (const int i : {0, 1, 2})
    CHECK(powers.jobs[i].job->status() == (i == 1 ? Status::kUnfinished : Status::kStopped));
}

TEST_CASE("lone calls are right on every route, synchronous or not") {
  // Long enough for a second thread to be tried on any CPU.
  const TestKey key(2100, 2100);
  Engine engine;
  engine.configure({{}, 2});
  for (unsigned round = 0; round < 16; round++) {
    Order order(key, 1);
    if (round % 2 == 0) {
      engine.runNow(*order.jobs[0].job);
    } else {
      REQUIRE(order.submitTo(engine) == Status::kOk);
      order.waitFor(1);
    }
    CHECK(order.isRight(0));
  }
  CHECK(engine.counters().twoThreadOperations >= 1);
}

TEST_CASE("a half that no helper takes is computed by the caller, and a late helper does nothing") {
  struct Absent final : Helpers {
    void offer(std::shared_ptr<OfferedHalf> half) override { kept = std::move(half); }
    std::shared_ptr<OfferedHalf> kept;
  } helpers;
  Counters counters;
  {
    Order order(smallKey(), 1);
    Job* const jobs[] = {order.jobs[0].job.get()};
    Runner(counters).run({Route::kTwoThreads, 1}, nullptr, jobs, &helpers);
    CHECK(order.isRight(0));
  }
  REQUIRE(bool(helpers.kept));
  helpers.kept->compute();
  CHECK(BN_is_zero(helpers.kept->collect({}).get()));
}

}  // namespace
}  // namespace frs::test
