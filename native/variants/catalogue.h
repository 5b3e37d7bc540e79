// Lists a back end's shipped method for each size class, and the alternatives to it.
#pragma once

#include "kernel/backends/methods.h"
#include "kernel/reduce_classical.h"
#include "variants/variant.h"

namespace frs::variants {

using namespace kernel;

template <class Shipped>
class Catalogue {
  using L = typename Shipped::L;
  static constexpr int N = Shipped::N;
  static constexpr int kWidth = Shipped::kWidth;
  static constexpr Scan kScan = Shipped::kScan;
  // The paper takes two levels at 4096 bits.
  static constexpr int kLevels = N >= 80 ? 2 : 1;

 public:
  static void list(const char* backend, unsigned sizeClass, Sink sink) {
    const Catalogue self{backend, sizeClass, sink};
    self.add<Shipped>("shipped");
    self.addWindows<1, 2, 3, 4, 5>();
    if constexpr (kScan == Scan::kOverlapped) {
      self.add<FixedWindow<typename Shipped::Arithmetic, kWidth, Scan::kApart>>("as shipped");
    }

    self.add<FixedWindow<Montgomery<L, N, Classical<0>>, kWidth>, 0>("classical");
    self.add<FixedWindow<Cios<Montgomery<L, N, Classical<0>>>, kWidth>>("CIOS and classical squaring");
    self.addScanning<Montgomery<L, N, Truncated>>("truncated");
    self.addScanning<Montgomery<L, N, WordSerial>>("word-serial");
    if constexpr (N % 2 == 0) {
      self.add<FixedWindow<Montgomery<L, N, Classical<kLevels>, kLevels, kLevels>, kWidth>, kLevels>("Karatsuba");
      self.add<FixedWindow<Montgomery<L, N, TruncatedKaratsuba<kLevels>, kLevels, kLevels>, kWidth>>(
          "truncated Karatsuba");
      self.addScanning<Montgomery<L, N, Truncated, kLevels, kLevels>>("Karatsuba products and truncated");
      self.addScanning<Montgomery<L, N, WordSerial, kLevels, kLevels>>("Karatsuba products and word-serial");
    }
    if constexpr (N % 2 == 0 && N <= 22)
      self.addScanning<SecondTable<Montgomery<L, N, Truncated>>>("truncated and second table");
  }

  const char* backend;
  unsigned sizeClass;
  Sink sink;

 private:
  template <int Levels, bool Square>
  static void repeatWide(int times) {
    Limb<L> x[N], y[N], product[2 * N];
    for (int i = 0; i < N; i++) x[i] = y[i] = L::fromInteger(Uint<L>{} + 0x9e3779b97f4 * (i % 7 + 1));
    while (times-- > 0) {
      if constexpr (Square) {
        outlined<squareWide<L, N, Levels, Carries::kPropagated>>(+product, +x);
      } else {
        outlined<multiplyWide<L, N, Levels, Carries::kPropagated>>(+product, +x, +y);
      }
    }
  }

  template <class E, int WideLevels = -1>
  void add(const char* method) const {
    Variant variant{backend,
                    method,
                    sizeClass,
                    L::kLanes,
                    L::kLimbBits,
                    N,
                    E::kWidth,
                    E::kScan == Scan::kOverlapped,
                    __builtin_strcmp(method, "shipped") == 0,
                    kFactory<E>,
                    nullptr,
                    nullptr};
    if constexpr (WideLevels >= 0) {
      variant.multiplyWide = repeatWide<WideLevels, false>;
      variant.squareWide = repeatWide<WideLevels, true>;
    }
    sink(variant);
  }

  template <class M>
  void addScanning(const char* method) const {
    add<FixedWindow<M, kWidth, kScan>>(method);
  }

  template <int... Widths>
  void addWindows() const {
    ((Widths == kWidth ? void() : add<FixedWindow<typename Shipped::Arithmetic, Widths, kScan>>("as shipped")), ...);
  }
};

template <class... Shipped>
void listAll(const Methods<Shipped...>& /*methods*/, const char* backend, Sink sink) {
  unsigned sizeClass = 0;
  (Catalogue<Shipped>::list(backend, sizeClass++, sink), ...);
}

}  // namespace frs::variants
