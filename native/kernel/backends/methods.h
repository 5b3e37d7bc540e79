// The method that each back end ships for each size class. `npm run bench:native` measures the alternatives.
#pragma once

#include "kernel/reduce_truncated.h"
#include "kernel/reduce_word_serial.h"
#include "kernel/sliced_batch.h"

namespace frs::kernel {

template <class L>
constexpr Kernel ifmaKernel() {
  return makeKernel<FixedWindow<Montgomery<L, 10, WordSerial>, 4>,        //
                    FixedWindow<Montgomery<L, 20, WordSerial>, 4>,        //
                    FixedWindow<Montgomery<L, 30, WordSerial>, 4>,        //
                    FixedWindow<Montgomery<L, 40, WordSerial, 1, 1>, 5>,  //
                    FixedWindow<Montgomery<L, 60, WordSerial, 1, 1>, 5>,  //
                    FixedWindow<Montgomery<L, 80, WordSerial, 2, 2>, 5>>();
}

template <class L>
constexpr Kernel wideFmaKernel() {
  return makeKernel<FixedWindow<Montgomery<L, 11, Truncated>, 4>,  //
                    FixedWindow<Montgomery<L, 22, Truncated>, 4>,  //
                    FixedWindow<Montgomery<L, 33, Truncated>, 5>,  //
                    FixedWindow<Montgomery<L, 44, Truncated>, 5>,  //
                    FixedWindow<Montgomery<L, 66, Truncated>, 5>,  //
                    FixedWindow<Montgomery<L, 88, Truncated>, 5>>();
}

template <class L>
constexpr Kernel narrowFmaKernel() {
  return makeKernel<FixedWindow<Montgomery<L, 12, Truncated>, 4>,  //
                    FixedWindow<Montgomery<L, 21, Truncated>, 4>,  //
                    FixedWindow<Montgomery<L, 35, Truncated>, 5>,  //
                    FixedWindow<Montgomery<L, 42, Truncated>, 5>,  //
                    FixedWindow<Montgomery<L, 63, Truncated>, 5>,  //
                    FixedWindow<Montgomery<L, 84, Truncated>, 5>>();
}

}  // namespace frs::kernel
