// Lists a back end's shipped method for each size class, and the alternatives to it.
#pragma once

#include "kernel/backends/methods.h"
#include "kernel/reduce_classical.h"
#include "variants/variant.h"

namespace frs::variants {

using namespace kernel;

template <class E>
Variant describe(const char* backend, const char* method, unsigned sizeClass, bool shipped) {
  using M = typename E::Arithmetic;
  return {backend,         method,      sizeClass, M::kNumbers,
          E::L::kLimbBits, M::kLimbs,   E::kWidth, E::kScan == Scan::kOverlapped,
          shipped,         kFactory<E>, nullptr,   nullptr};
}

// The paper's methods, in the sizes of `Base`.
template <class Base>
class Catalogue {
  using L = typename Base::L;
  static constexpr int N = Base::N;
  static constexpr int kWidth = Base::kWidth;
  static constexpr Scan kScan = Base::kScan;
  // The paper takes two levels at 4096 bits.
  static constexpr int kLevels = N >= 80 ? 2 : 1;

 public:
  static void list(const char* backend, unsigned sizeClass, Sink sink) {
    const Catalogue self{backend, sizeClass, sink};
    self.addWindows<1, 2, 3, 4, 5>();
    if constexpr (kScan == Scan::kOverlapped) {
      self.add<FixedWindow<typename Base::Arithmetic, kWidth, Scan::kApart>>("another window");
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
    Variant variant = describe<E>(backend, method, sizeClass, false);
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
    ((Widths == kWidth ? void() : add<FixedWindow<typename Base::Arithmetic, Widths, kScan>>("another window")), ...);
  }
};

template <class... Shipped>
void listShipped(const Methods<Shipped...>& /*methods*/, const char* backend, const char* method, Sink sink) {
  unsigned sizeClass = 0;
  (sink(describe<Shipped>(backend, method, sizeClass++, true)), ...);
}

template <class... Bases>
void listAlternatives(const Methods<Bases...>& /*methods*/, const char* backend, Sink sink) {
  unsigned sizeClass = 0;
  (Catalogue<Bases>::list(backend, sizeClass++, sink), ...);
}

// For a back end that ships one of the paper's methods in every size.
template <class Shipped>
void listAll(const Shipped& methods, const char* backend, Sink sink) {
  listShipped(methods, backend, "shipped", sink);
  listAlternatives(methods, backend, sink);
}

}  // namespace frs::variants
