// The RSA method belongs to the process, while engines, settings and counters belong to JavaScript threads. A seat
// joins one such thread to the method.
#pragma once

#include <array>
#include <atomic>
#include <memory>

#include "engine/scheduling/engine.h"
#include "method/key_cache.h"
#include "method/rsa_method.h"

namespace frs::addon {

// The two hooks, and what became of a call. lib/hooks/beneath.ts has the same lists.
enum Source : std::uint8_t { kCrypto, kWebCrypto, kSources };
enum Fate : std::uint8_t { kTaken, kOtherKey, kOtherNewKey, kFailed, kFates };

// Any thread may call `count`. The rest is for the seat's own thread.
class Seat : public std::enable_shared_from_this<Seat> {
 public:
  explicit Seat(std::shared_ptr<Engine> engine) : engine_(std::move(engine)) {}

  // Turns one hook on or off. The first in the process installs the method, and throws where that cannot be done.
  //
  // With kCrypto on, the seat serves this thread's own calls, and those on libuv's threads that nobody expects.
  void set(Source source, bool isOn, bool makesKeys);
  void leave();

  // Says that Node is about to start a private operation or a key search on libuv's threads. The method cannot see
  // whose a call there is, so it gives each to a seat that expects one.
  void expect(Source source);

  // Whether one of libuv's threads is computing a private operation for this seat.
  bool isBusy() const { return running_ > 0; }

  void count(Source source, Fate fate) { fates_[source][fate]++; }
  std::uint64_t counted(Source source, Fate fate) const { return fates_[source][fate]; }

 private:
  friend class NodeServer;

  void turnOff(Source source);

  const std::shared_ptr<Engine> engine_;
  std::atomic<bool> makesKeys_{false};
  std::atomic<unsigned> running_{0};
  std::array<std::array<std::atomic<std::uint64_t>, kFates>, kSources> fates_{};
  // These two are under the lock of the list of seats.
  std::array<bool, kSources> isOn_{};
  std::array<std::uint64_t, kSources> expected_{};
};

// The engine's form of Node's keys.
method::KeyCache& keysOfNode();

// While one lives, it is asked first for each operation on its thread. What it declines goes on to the seats.
class StandIn : public method::Server {
 public:
  StandIn(const StandIn&) = delete;
  StandIn& operator=(const StandIn&) = delete;

  Status privateOperation(RSA* /*rsa*/, method::Use /*use*/, Bytes /*block*/, std::uint8_t* /*out*/) override {
    return Status::kDeclined;
  }

  // Makes the innermost one of this thread see no more calls.
  static void dismiss();

 protected:
  StandIn();
  ~StandIn();

 private:
  StandIn* const outer_;
};

}  // namespace frs::addon
