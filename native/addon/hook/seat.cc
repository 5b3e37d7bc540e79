#include "addon/hook/seat.h"

#include <algorithm>
#include <utility>

#include "compat/symbols.h"
#include "engine/jobs/key_job.h"
#include "engine/jobs/private_job.h"

namespace frs::addon {
namespace {

// The seat whose hook of node:crypto is on in this thread.
thread_local Seat* ownSeat = nullptr;
thread_local StandIn* standIn = nullptr;

// Node-API cannot tell. Without V8's function, a thread that has no hook passes for one of libuv's, and is served too.
bool runsJavaScript() {
  static auto* const byGcc = findInNode<void*()>("_ZN2v87Isolate13TryGetCurrentEv");
  static auto* const isolate = byGcc ? byGcc : findInNode<void*()>("?TryGetCurrent@Isolate@v8@@SAPEAV12@XZ");
  return isolate != nullptr && isolate() != nullptr;
}

}  // namespace

// Any failure of the engine's declines the call, so that the program gets OpenSSL's own answer.
class NodeServer final : public method::Server {
 public:
  // It is never destroyed, and the binary is never unloaded, so it outlives the worker that first needed it.
  static NodeServer& instance() {
    static auto* const server = new NodeServer;
    return *server;
  }

  void turnOn(Seat& seat, Source source) {
    const std::lock_guard lock(mutex_);
    if (!isInstalled_) {
      method::install(*this, method::Reach::kEverything);
      isInstalled_ = true;
    }
    if (placeOf(seat) == seats_.end()) seats_.push_back(seat.shared_from_this());
    seat.isOn_[source] = true;
  }

  // For a hook that is on.
  void turnOff(Seat& seat, Source source) {
    const std::lock_guard lock(mutex_);
    seat.isOn_[source] = false;
    seat.expected_[source] = 0;
    if (!seat.isOn_[kCrypto] && !seat.isOn_[kWebCrypto]) seats_.erase(placeOf(seat));
  }

  // A call that fails early never comes. The seat that asked last goes first, so that such old wishes take nothing.
  void expect(Seat& seat, Source source) {
    const std::lock_guard lock(mutex_);
    if (!seat.isOn_[source]) return;
    seat.expected_[source]++;
    const auto place = placeOf(seat);
    std::rotate(seats_.begin(), place, place + 1);
  }

  Status privateOperation(RSA* rsa, method::Use use, Bytes block, std::uint8_t* out) override {
    if (standIn != nullptr && standIn->privateOperation(rsa, use, block, out) == Status::kOk) return Status::kOk;
    const auto [seat, source] = caller();
    if (seat == nullptr) return Status::kDeclined;
    const std::shared_ptr<const RsaKey> key = keys.find(rsa);
    if (key == nullptr) {
      seat->count(source, kOtherKey);
      return Status::kDeclined;
    }
    PrivateJob job(key, block);
    const struct Running {
      explicit Running(std::atomic<unsigned>& count) : count(count) { count++; }
      ~Running() { count--; }
      std::atomic<unsigned>& count;
    } running(seat->running_);
    if (!run(*seat, source, job)) return Status::kDeclined;
    job.writeResult(out);
    return Status::kOk;
  }

  // A lone verification is as fast in OpenSSL.
  bool publicOperation(RSA* rsa, Bytes block, std::uint8_t* out) override {
    return standIn != nullptr && standIn->publicOperation(rsa, block, out);
  }

  Words newKey(std::size_t modulusBits, Word publicExponent) override {
    const auto [seat, source] = caller();
    if (seat == nullptr) return {};
    if (!seat->makesKeys_ || !KeySearch::takes(modulusBits, publicExponent)) {
      seat->count(source, kOtherNewKey);
      return {};
    }
    KeyJob job(modulusBits, publicExponent);
    return run(*seat, source, job) ? resized(job.result(), job.result().count) : Words{};
  }

  method::KeyCache keys;

 private:
  NodeServer() = default;

  std::vector<std::shared_ptr<Seat>>::iterator placeOf(const Seat& seat) {
    return std::find_if(seats_.begin(), seats_.end(), [&](const auto& each) { return each.get() == &seat; });
  }

  // Whose the call on this thread is. The seat is null where the call is for OpenSSL.
  std::pair<std::shared_ptr<Seat>, Source> caller() {
    if (ownSeat != nullptr) return {ownSeat->shared_from_this(), kCrypto};
    if (runsJavaScript()) return {};
    const std::lock_guard lock(mutex_);
    for (const std::shared_ptr<Seat>& seat : seats_) {
      for (const Source source : {kWebCrypto, kCrypto}) {
        if (seat->expected_[source] == 0) continue;
        seat->expected_[source]--;
        return {seat, source};
      }
    }
    const auto found = std::find_if(seats_.begin(), seats_.end(), [](auto& seat) { return seat->isOn_[kCrypto]; });
    return {found != seats_.end() ? *found : nullptr, kCrypto};
  }

  static bool run(Seat& seat, Source source, Job& job) {
    seat.engine_->runNow(job);
    seat.count(source, job.status() == Status::kOk ? kTaken : kFailed);
    return job.status() == Status::kOk;
  }

  std::mutex mutex_;
  bool isInstalled_ = false;
  std::vector<std::shared_ptr<Seat>> seats_;
};

method::KeyCache& keysOfNode() { return NodeServer::instance().keys; }

void Seat::set(Source source, bool isOn, bool makesKeys) {
  makesKeys_ = makesKeys;
  if (!isOn) return turnOff(source);
  if (isOn_[source]) return;
  NodeServer::instance().turnOn(*this, source);
  if (source == kCrypto) ownSeat = this;
}

void Seat::turnOff(Source source) {
  if (!isOn_[source]) return;
  NodeServer::instance().turnOff(*this, source);
  if (source == kCrypto && ownSeat == this) ownSeat = nullptr;
}

void Seat::leave() {
  for (const Source source : {kCrypto, kWebCrypto}) turnOff(source);
}

void Seat::expect(Source source) { NodeServer::instance().expect(*this, source); }

StandIn::StandIn() : outer_(std::exchange(standIn, this)) {}

StandIn::~StandIn() { standIn = outer_; }

void StandIn::dismiss() { standIn = nullptr; }

}  // namespace frs::addon
