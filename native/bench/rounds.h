// Times contenders in alternation, so that each round gives ratios under the same conditions.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <deque>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace frs::bench {

inline double secondsOf(const std::function<void()>& run) {
  const auto start = std::chrono::steady_clock::now();
  run();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

inline double quantile(std::vector<double> values, double fraction) {
  std::sort(values.begin(), values.end());
  return values[std::size_t(fraction * double(values.size() - 1))];
}

template <class... Values>
std::string format(const char* pattern, Values... values) {
  char text[256];
  std::snprintf(text, sizeof text, pattern, values...);
  return text;
}

struct Contender {
  // Does its work that many times.
  std::function<void(int)> repeat;
  // How many numbers one repetition handles.
  unsigned numbers;
  int times = 1;
  // Seconds per number, by round.
  std::vector<double> samples{};

  double median() const { return quantile(samples, 0.5); }

  // "median (lower quartile to upper quartile)" of the speed-up over a peer.
  std::string speedUpOver(const Contender& peer) const {
    std::vector<double> ratios(samples.size());
    std::transform(peer.samples.begin(), peer.samples.end(), samples.begin(), ratios.begin(), std::divides<>());
    return format("%.2f (%.2f to %.2f)", quantile(ratios, 0.5), quantile(ratios, 0.25), quantile(ratios, 0.75));
  }
};

class Rounds {
 public:
  const Contender& add(unsigned numbers, std::function<void(int)> repeat) {
    Contender& added = contenders_.emplace_back(Contender{std::move(repeat), numbers});
    added.repeat(1);
    while (secondsOf([&] { added.repeat(added.times); }) < kSampleSeconds) added.times *= 2;
    return added;
  }

  void run(int rounds) {
    for (int round = 0; round < rounds; round++) {
      for (Contender& each : contenders_) {
        each.samples.push_back(secondsOf([&] { each.repeat(each.times); }) / each.times / each.numbers);
      }
    }
  }

 private:
  static constexpr double kSampleSeconds = 0.001;
  std::deque<Contender> contenders_;
};

}  // namespace frs::bench
