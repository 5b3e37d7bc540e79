// Montgomery multiplication whose reduction reads a table, for numbers with W limbs in each vector.
//
// With n limbs of base B, R = B^n. Write a product as T = H·B^(n-1) + the sum of t[i]·B^i over i < n - 1. Then
//
//   B·T / R = H + sum of t[i]·B^(i+1) / R = H + sum of t[i]·C[i]    modulo N,
//
// where row i of the table is C[i] = B^(i+1) / R mod N. One Montgomery step divides by B:
//
//   T / R = (H + sum of t[i]·C[i] + q·N) / B    modulo N,
//
// for the one digit q that makes the division exact. That takes n² products, like the other reductions. But they form
// one rectangle, with no ramps and no chain of quotient digits, and the upper columns of T are never closed.
//
// The price is a larger result. Let K be kBound, and let both operands be below 2K·N in magnitude.
//
//                     Unsigned limbs               Signed limbs
//   a digit           below about B                within about B/2
//   a row             at most N                    within about N/2    it is (the row above + q·N) / B
//   the sum, over B   below (n - 1)·N              (n - 1)·N/4         n - 1 times a digit times a row
//   q·N / B           below N                      N/2
//   H / B             below N/2                    N/2                 it is T / R, T < (2K·N)², and R >= 2·(2K)²·N
//   the result        below (n + 1/2)·N            (n + 3)·N/4
//
// K is at least 1/2 more than either, which covers each "about".
//
// `reduce` multiplies by 1, so H / B is at most about 1, and then adds a number below N. With signed limbs K has room
// for that. With unsigned ones, wherever that number is not 0 the digits are strictly below B. Then the product is at
// most n·N, and the sum is below (n + 1)·N.
#pragma once

#include <algorithm>

#include "kernel/modulus.h"
#include "kernel/packing.h"
#include "kernel/rows.h"

namespace frs::kernel {

constexpr int powerOfTwoFrom(int least) { return least <= 1 ? 1 : 2 * powerOfTwoFrom((least + 1) / 2); }

template <class L, int N, int W, template <class, int, int> class Rows = PlainRows>
class Tabled {
  using P = Packing<L, W>;
  using Carrier = typename P::Carrier;
  static constexpr int V = (N + W - 1) / W;
  using Sum = kernel::Sum<L>;
  using Table = Rows<L, N, V>;

 public:
  using Lanes = L;
  static constexpr int kLimbs = N;
  static constexpr int kVectors = V;
  static constexpr int kNumbers = P::kNumbers;
  // A result's magnitude is below kBound·N, so its double is still an operand. R >= 2^kSpareBits·N.
  static constexpr int kBound = powerOfTwoFrom(L::kSignedFactors ? (N + 4) / 4 + 2 : N + 1);
  static constexpr unsigned kSpareBits = 2 * __builtin_ctz(2 * kBound) + 1;
  // The fullest column takes n products of T and n of the reduction, and is never folded.
  static_assert(2 * N <= L::kCapacity);

  struct Constants : Moduli<L, N>, Table {};

  // Takes `n`, and fills in the rest. Each row is the next divided by B.
  FRS_OUTLINE static void prepare(Constants& constants) {
    invert<L, N, false>(constants);
    pack(constants.rows[N - 1], constants.n);
    Limb<L> one[V];
    setOne(one);
    FRS_LOOP
    for (int i = N - 2; i >= 0; i--) {
      const Limb<L>* above = i == N - 2 ? one : constants.rows[i + 1];
      const Limb<L> q = quotientDigit(above[0], constants);
      Divider divider(constants.rows[i]);
      FRS_UNROLL
      for (int v = 0; v < V; v++) {
        Sum sum = Sum::of(above[v]);
        sum.add(q, constants.rows[N - 1][v]);
        divider.next(v, sum);
      }
      divider.finish();
    }
    constants.complete();
  }

  FRS_INLINE static void pack(Limb<L>* out, const Limb<L>* sliced) { P::template pack<N>(out, sliced); }
  FRS_INLINE static Limb<L> limbOf(const Limb<L>* number, int limb) { return P::spread(number, limb); }

  FRS_OUTLINE static void multiply(Limb<L>* out, const Limb<L>* a, const Limb<L>* b, const Constants& constants) {
    compute<false>(out, a, b, constants);
  }

  template <class Side = NoSideJob>
  FRS_INLINE static void square(Limb<L>* out, const Limb<L>* a, const Constants& constants,
                                const Side* side = &kNoSideJob) {
    // It needs no multiplier, so it runs while the last operation is still carrying.
    const auto sideJob = side->start();
    FRS_UNROLL
    for (int v = 0; v < V; v++) sideJob(v);
    squareAlone(out, a, constants);
  }

  // `t` is 2N sliced limbs. Its low half is reduced as a product with 1, and its high half is added.
  FRS_OUTLINE static void reduce(Limb<L>* out, Limb<L>* t, const Constants& constants) {
    Limb<L> half[V];
    pack(half, t);
    setOne(out);
    multiply(out, half, out, constants);
    pack(half, t + N);
    add(out, half, ~Uint<L>{});
  }

  FRS_INLINE static void doubleWhere(Limb<L>* y, Uint<L> mask) { add(y, y, mask); }

  static constexpr int kEntryLimbs = V;
  FRS_INLINE static void completeEntry(Limb<L>* /*entry*/, const Constants& /*constants*/) {}
  static constexpr auto multiplyByEntry = multiply;

 private:
  // T's limb i goes in place i + kOffset, which puts limb n - 1 at the start of a vector.
  static constexpr int kOffset = (W - (N - 1) % W) % W;
  static constexpr int kLowVectors = (N - 1 + kOffset) / W;

  // Closes V sums whose lowest limb is 0, and writes the limbs above that one.
  class Divider {
   public:
    FRS_INLINE explicit Divider(Limb<L>* out) : out_(out) {}

    FRS_INLINE void next(int v, Sum& sum) {
      if (v == 0) {
        Limb<L> lowest = sum.low();
        carrier_ = Carrier(P::down(Limb<L>{}, L::takeExcess(lowest)));
      } else {
        put(v - 1, sum.low());
      }
      low_ = sum.low();
      high_ = sum.high();
    }

    FRS_INLINE void finish() { put(V - 1, Limb<L>{}); }

   private:
    // Dividing moves the low parts down by a limb, to where the high parts are.
    FRS_INLINE void put(int v, Limb<L> lowAbove) { out_[v] = carrier_.next(P::down(low_, lowAbove) + high_); }

    Limb<L>* out_;
    Carrier carrier_;
    Limb<L> low_{}, high_{};
  };

  // The factors: the limbs of `a`, and the runs of `b` that Packing::slide gives.
  struct Factors {
    const Limb<L>* a;
    const Limb<L>* runs;
  };

  // The limbs of T's low half, each in every place.
  struct Digits {
    FRS_INLINE Limb<L> operator()(int i) const { return P::spread(t, i + kOffset); }
    const Limb<L>* t;
  };

  // Splits `left` vectors into tiles that fit the registers, and gives the first one's size.
  static constexpr int tileOf(int left) {
    const int tiles = (left + L::kMaxSums - 1) / L::kMaxSums;
    return (left + tiles - 1) / tiles;
  }

  FRS_OUTLINE static void squareAlone(Limb<L>* out, const Limb<L>* a, const Constants& constants) {
    compute<true>(out, a, a, constants);
  }

  FRS_INLINE static void setOne(Limb<L>* out) {
    for (int v = 0; v < V; v++) out[v] = v > 0 ? Limb<L>{} : P::keep(L::fromInteger(Uint<L>{} + 1), 0, 0);
  }

  FRS_INLINE static void add(Limb<L>* y, const Limb<L>* addend, Uint<L> mask) {
    Carrier carrier;
    for (int v = 0; v < V; v++) y[v] = carrier.next(y[v] + Limb<L>(Uint<L>(addend[v]) & mask));
  }

  FRS_INLINE static Limb<L> quotientDigit(Limb<L> lowest, const Constants& constants) {
    return L::lowProduct(P::spreadLowest(lowest), constants.negatedInverse[0]);
  }

  // Adds to `sums` the products that fall in K vectors of T, from vector `First` on. A square takes a[i]·a[j] once, for
  // i < j.
  template <bool Square, int First, int K>
  FRS_INLINE static void sumProducts(Sum* sums, Factors factors) {
    // In row i, vector k takes the run of limbs from kStart + k·W - i on. The rows in which all K are whole form a
    // loop.
    constexpr int kStart = First * W - kOffset;
    constexpr int kWholeFrom = std::max(0, kStart + (K - 1) * W - (N - 1));
    constexpr int kWholeTo = std::max(kWholeFrom, std::min(N, Square ? (kStart + 1) / 2 : kStart + W));
    FRS_UNROLL
    for (int i = 0; i < kWholeFrom; i++) addRow<Square, kStart, K>(sums, factors, i, false);
    FRS_LOOP
    for (int i = kWholeFrom; i < kWholeTo; i++) addRow<Square, kStart, K>(sums, factors, i, true);
    FRS_UNROLL
    for (int i = kWholeTo; i < N; i++) addRow<Square, kStart, K>(sums, factors, i, false);
    if constexpr (Square) {
      FRS_UNROLL
      for (int k = 0; k < K; k++) addDiagonal(sums[k], factors.a, kStart + k * W);
    }
  }

  template <bool Square, int Start, int K>
  FRS_INLINE static void addRow(Sum* sums, Factors factors, int i, bool whole) {
    const int lowestLimb = Square ? i + 1 : 0;
    if (!whole && (Start - i >= N || Start + K * W - i <= lowestLimb || lowestLimb >= N)) return;
    const Limb<L> x = Square ? L::doubleFactor(P::spread(factors.a, i)) : P::spread(factors.a, i);
    // The runs of a short square fit the registers, which saves their way through memory.
    const Limb<L>* runs = Square && 2 * V - 1 <= L::kMaxSums ? factors.runs : reread(factors.runs);
    FRS_UNROLL
    for (int k = 0; k < K; k++) {
      const int from = Start + k * W - i;
      if (!whole && (from >= N || from + W <= lowestLimb)) continue;
      if (whole || !Square || from >= lowestLimb) {
        sums[k].add(x, runs[from + W - 1]);
      } else {
        sums[k].add(x, P::keep(runs[from + W - 1], lowestLimb - from, W));
      }
    }
  }

  // Doubles the cross products, and adds the squares that fall in the vector whose first column is `column`.
  FRS_INLINE static void addDiagonal(Sum& sum, const Limb<L>* a, int column) {
    L::doubleColumn(sum.here);
    L::doubleColumn(sum.next);
    if constexpr (W == 1) {
      if (column % 2 == 0) sum.add(a[column / 2], a[column / 2]);
      return;
    }
    Uint<L> limbs{};
    bool any = false;
    FRS_UNROLL
    for (int place = 0; place < W; place++) {
      const int twice = column + place;
      if (twice < 0 || twice % 2 != 0 || twice >= 2 * N) continue;
      limbs |= Uint<L>(P::keep(P::spread(a, twice / 2), place, place));
      any = true;
    }
    if (any) sum.add(Limb<L>(limbs), Limb<L>(limbs));
  }

  // `high` is the high part of the vector below. Returns what the low half carries out.
  template <bool Square, int First = 0>
  FRS_INLINE static Limb<L> lowTiles(Limb<L>* t, Factors factors, Carrier carrier, Limb<L> high) {
    constexpr int K = tileOf(kLowVectors - First);
    Sum sums[K];
    FRS_UNROLL
    for (int k = 0; k < K; k++) sums[k] = Sum::of(Limb<L>{});
    sumProducts<Square, First, K>(sums, factors);
    FRS_UNROLL
    for (int k = 0; k < K; k++) {
      t[First + k] = carrier.next(sums[k].low() + P::up(high, sums[k].high()));
      high = sums[k].high();
    }
    if constexpr (First + K < kLowVectors) {
      return lowTiles<Square, First + K>(t, factors, carrier, high);
    } else {
      return carrier.leaving() + P::up(high, Limb<L>{});
    }
  }

  // `q` comes in as what the low half carried out, and becomes the quotient digit in the first tile.
  template <bool Square, int First = 0>
  FRS_INLINE static void highTiles(Divider& divider, const Limb<L>* t, Factors factors, const Constants& constants,
                                   Limb<L> q, typename Table::Shared& shared) {
    constexpr int K = tileOf(V - First);
    Sum sums[K];
    FRS_UNROLL
    for (int k = 0; k < K; k++) sums[k] = constants.start(First + k);
    sumProducts<Square, kLowVectors + First, K>(sums, factors);
    if constexpr (First == 0) sums[0].low() += q;
    constants.template addTo<First, K>(sums, Digits{t}, shared);
    if constexpr (First == 0) q = quotientDigit(sums[0].low(), constants);
    FRS_UNROLL
    for (int k = 0; k < K; k++) sums[k].add(q, constants.rows[N - 1][First + k]);
    FRS_UNROLL
    for (int k = 0; k < K; k++) divider.next(First + k, sums[k]);
    if constexpr (First + K < V) highTiles<Square, First + K>(divider, t, factors, constants, q, shared);
  }

  // `out` may be a factor: a tile writes only limbs that are below those that later tiles read.
  template <bool Square>
  FRS_INLINE static void compute(Limb<L>* out, const Limb<L>* a, const Limb<L>* b, const Constants& constants) {
    Limb<L> runs[N + W - 1], t[kLowVectors];
    if constexpr (W > 1) P::template slide<N>(runs, b);
    const Factors factors{a, W > 1 ? runs : b};
    const Limb<L> carried = lowTiles<Square>(t, factors, Carrier(), Limb<L>{});
    Divider divider(out);
    typename Table::Shared shared{};
    highTiles<Square>(divider, t, factors, constants, carried, shared);
    divider.finish();
  }
};

}  // namespace frs::kernel
