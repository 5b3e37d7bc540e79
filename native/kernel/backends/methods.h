// The method that each back end ships for each size class. `npm run bench:native` measures the alternatives.
#pragma once

#include "kernel/cios.h"
#include "kernel/reduce_truncated.h"
#include "kernel/reduce_word_serial.h"
#include "kernel/sliced_batch.h"
#include "kernel/tabled.h"

namespace frs::kernel {

// With IFMA a quotient digit is one instruction, so the word-serial reduction's dependency chain hides behind its rows,
// and it needs 2N - 1 fewer multiplications than the truncated one. Ten limbs are too few to hide the chain.
// At 1024 bits the window is the widest whose two tables fit the first-level cache.
template <class L>
using IfmaMethods =
    Methods<FixedWindow<Montgomery<L, 10, Truncated>, 4, Scan::kOverlapped>,
            FixedWindow<SecondTable<Montgomery<L, 20, WordSerial>>, L::kLanes == 8 ? 4 : 5, Scan::kOverlapped>,
            FixedWindow<Montgomery<L, 30, WordSerial>, 5, Scan::kOverlapped>,
            FixedWindow<Montgomery<L, 40, WordSerial, 1, 1>, 5, Scan::kOverlapped>,
            FixedWindow<Montgomery<L, 60, WordSerial, 1, 1>, 5, Scan::kOverlapped>,
            FixedWindow<Montgomery<L, 80, WordSerial, 2, 2>, 5, Scan::kOverlapped>>;

// With 16 registers a tile is ten limbs, which leaves no room for the second table. No column may be negative, which
// rules out Karatsuba.
template <class L, int N>
using NarrowIfma = FixedWindow<Montgomery<L, N, WordSerial>, 5, Scan::kOverlapped>;
template <class L>
using NarrowIfmaMethods = Methods<FixedWindow<Montgomery<L, 10, Truncated>, 4, Scan::kOverlapped>, NarrowIfma<L, 20>,
                                  NarrowIfma<L, 30>, NarrowIfma<L, 40>, NarrowIfma<L, 60>, NarrowIfma<L, 80>>;

// With FMA that chain is three times as long, and the truncated reduction, which has none, wins at every size.
template <class L>
using WideFmaMethods = Methods<FixedWindow<Montgomery<L, 11, Truncated>, 4>,  //
                               FixedWindow<Montgomery<L, 22, Truncated>, 4>,  //
                               FixedWindow<Montgomery<L, 33, Truncated>, 4>,  //
                               FixedWindow<Montgomery<L, 44, Truncated>, 5>,  //
                               FixedWindow<Montgomery<L, 66, Truncated>, 5>,  //
                               FixedWindow<Montgomery<L, 88, Truncated>, 5>>;

// The tabled reduction never folds a column, so each size takes the widest limbs that leave room for its products.
template <class L, int Bits, int N, int W, int Window>
using TabledFma = FixedWindow<Tabled<typename L::template WithBits<Bits>, N, W>, Window>;

// With 16 registers, ramps and closings cost most, and the tabled reduction has the fewest. From 2048 bits on, its
// table outgrows the cache.
template <class L>
using NarrowFmaMethods = Methods<TabledFma<L, 48, 11, 1, 4>,                    //
                                 TabledFma<L, 47, 22, 1, 4>,                    //
                                 TabledFma<L, 46, 34, 1, 5>,                    //
                                 FixedWindow<Montgomery<L, 42, Truncated>, 5>,  //
                                 FixedWindow<Montgomery<L, 63, Truncated>, 5>,  //
                                 FixedWindow<Montgomery<L, 84, Truncated>, 5>>;

template <class L, int N, int Window>
using PairedIfma = FixedWindow<Tabled<L, N, 4, PairedRows>, Window, Scan::kOverlapped>;

// For a lone operation, with primes of up to 2048 bits.
template <class L>
using IfmaPairMethods = Methods<PairedIfma<L, 11, 4>, PairedIfma<L, 21, 5>, PairedIfma<L, 31, 5>, PairedIfma<L, 42, 4>>;

template <class L, int W = L::kLanes / 2>
using FmaPairMethods = Methods<TabledFma<L, 48, 11, W, 4>,  //
                               TabledFma<L, 47, 22, W, 4>,  //
                               TabledFma<L, 46, 34, W, 5>,  //
                               TabledFma<L, 46, 45, W, 5>>;

}  // namespace frs::kernel
