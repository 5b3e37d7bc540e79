// Yardsticks: how fast this CPU can multiply, and how fast its clock runs.
#pragma once

namespace frs::bench {

// Both take this long for each repetition: that many multiplying instructions of a back end, and that many cycles.
inline constexpr unsigned kYardstickLength = 12;

void multiplyAtPeak(const char* backend, int times);

// A 64-bit multiplication has a latency of three cycles on Intel since Nehalem and on AMD since Zen.
void multiplyInChain(int times);

}  // namespace frs::bench
