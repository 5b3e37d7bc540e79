// The paper's tables on this CPU, beside GMP and OpenSSL.
//
//   tables [BACKEND...] [BITS...] [shipped]
//
// The default is every back end that the CPU has, at 1024, 1536, 2048 and 4096 bits, with every variant.
#include <cstdlib>
#include <cstring>
#include <memory>
#include <set>

#include "bench/peak.h"
#include "bench/peers.h"
#include "bench/rounds.h"
#include "engine/powers/lanes.h"
#include "engine/powers/workspace.h"
#include "variants/variant.h"

namespace frs::bench {
namespace {

using variants::Variant;

// A variant's batch with the operands in every lane.
class Subject {
 public:
  Subject(const Variant& variant, const Operands& operands, unsigned bits)
      : bits_(bits),
        batch_(workspace_.open(variant.factory)),
        bases_(inEveryLane(spanOf(operands.base))),
        exponents_(inEveryLane(spanOf(operands.exponent))) {
    batch_->setModuli(inEveryLane(operands.modulus.span()).data());
    batch_->load(kRadixSquared, inEveryLane(operands.modulus.radixSquared(batch_->radixBits())).data());
    batch_->reduce(kOne, kRadixSquared);
    expand();
  }

  void expand() { batch_->load(kValue, bases_.data()); }
  void contract() { const LaneWords words(*batch_, kValue, bits_ / kWordBits); }
  void multiply() { batch_->multiply(kValue, kValue, kRadixSquared); }
  void square() { batch_->square(kValue, kValue); }
  // From words to words, with the Montgomery constants known, as OpenSSL is given them.
  void power() {
    expand();
    multiply();
    batch_->power(kValue, kValue, kOne, exponents_.data(), bits_);
    batch_->reduce(kValue, kValue);
    contract();
  }

 private:
  enum Slot : std::uint8_t { kRadixSquared, kOne, kValue };

  static LaneSpans inEveryLane(Span span) {
    return gather(1, [&](unsigned) { return span; });
  }

  unsigned bits_;
  Workspace workspace_;
  Workspace::OpenBatch batch_;
  LaneSpans bases_, exponents_;
};

// The multiplying instructions of a schoolbook exponentiation with 5-bit windows: two for each limb product.
double schoolbookMultiplications(const Variant& variant, unsigned bits) {
  const double n = variant.limbs;
  return bits * (3 * n * n + n) + (bits / 5.0 + 30) * 4 * n * n;
}

class Table {
 public:
  Table(unsigned bits, const std::vector<Variant>& chosen) : bits_(bits), operands_(bits) {
    clock_ = &rounds_.add(kYardstickLength, multiplyInChain);
    reference_ = timed(1, [this] { operands_.openSslPower(); });
    rows_.push_back({"OpenSSL", nullptr, nullptr, timed(1, [this] { operands_.openSslMontgomery(false); }),
                     timed(1, [this] { operands_.openSslMontgomery(true); }), reference_});
    paired_ = timed(2, [this] { operands_.openSslTwoPowers(); });
    rows_.push_back({"OpenSSL `_x2`", nullptr, nullptr, nullptr, nullptr, paired_});
    rows_.push_back({"GMP", timed(1, [this] { operands_.gmpMultiply(); }), timed(1, [this] { operands_.gmpSquare(); }),
                     nullptr, nullptr, timed(1, [this] { operands_.gmpPower(); })});
    for (const Variant& variant : chosen) add(variant);
  }

  void print(int rounds) {
    rounds_.run(rounds);
    std::printf("\n%u bits: cycles per 8 numbers at %.2f GHz, medians of %d rounds\n\n", bits_, 1e-9 / clock_->median(),
                rounds);
    std::puts(
        "| Method | Multiply | Square | Montgomery multiply | Montgomery square | Exponentiation, thousands | Against "
        "OpenSSL |");
    std::puts("| --- | --- | --- | --- | --- | --- | --- |");
    for (const Row& row : rows_) {
      std::printf("| %s | %s | %s | %s | %s | %s | %s |\n", row.name.c_str(), cycles(row.multiply).c_str(),
                  cycles(row.square).c_str(), cycles(row.montgomeryMultiply).c_str(),
                  cycles(row.montgomerySquare).c_str(), cycles(row.power, 1e3).c_str(),
                  row.power->speedUpOver(*reference_).c_str());
    }
    std::puts("\n| As shipped | Expand | Contract | Against `_x2` | Share of the peak multiply rate |");
    std::puts("| --- | --- | --- | --- | --- |");
    for (const Shipped& each : shipped_) {
      // A pair kernel has two numbers, and fills the same vector.
      const unsigned vectorLanes = std::strstr(each.variant.backend, "512") != nullptr ? 8 : 4;
      std::printf("| %s | %s | %s | %s | %.0f%% |\n",
                  format("%s, %s", each.variant.backend, each.variant.method).c_str(), cycles(each.expand).c_str(),
                  cycles(each.contract).c_str(), each.power->speedUpOver(*paired_).c_str(),
                  100 * each.peak->median() * schoolbookMultiplications(each.variant, bits_) /
                      (each.power->median() * vectorLanes));
    }
  }

 private:
  struct Row {
    std::string name;
    const Contender *multiply, *square, *montgomeryMultiply, *montgomerySquare, *power;
  };
  struct Shipped {
    Variant variant;
    const Contender *expand, *contract, *power, *peak;
  };

  template <class Once>
  const Contender* timed(unsigned numbers, Once once) {
    return &rounds_.add(numbers, [once](int times) {
      while (times-- > 0) once();
    });
  }

  void add(const Variant& v) {
    Subject* subject = subjects_.emplace_back(std::make_unique<Subject>(v, operands_, bits_)).get();
    const auto wide = [&](void (*repeat)(int)) { return repeat != nullptr ? &rounds_.add(v.lanes, repeat) : nullptr; };
    rows_.push_back(
        {format("%s, %s, window %d%s", v.backend, v.method, v.window, v.overlappedScan ? " overlapped" : ""),
         wide(v.multiplyWide), wide(v.squareWide), timed(v.lanes, [=] { subject->multiply(); }),
         timed(v.lanes, [=] { subject->square(); }), timed(v.lanes, [=] { subject->power(); })});
    if (!v.shipped) return;
    shipped_.push_back({v, timed(v.lanes, [=] { subject->expand(); }), timed(v.lanes, [=] { subject->contract(); }),
                        rows_.back().power,
                        &rounds_.add(kYardstickLength, [v](int times) { multiplyAtPeak(v.backend, times); })});
  }

  std::string cycles(const Contender* contender, double unit = 1) const {
    return contender != nullptr ? format("%.0f", kMaxLanes * contender->median() / clock_->median() / unit) : "";
  }

  unsigned bits_;
  Operands operands_;
  Rounds rounds_;
  const Contender *clock_, *reference_, *paired_;
  std::vector<std::unique_ptr<Subject>> subjects_;
  std::vector<Row> rows_;
  std::vector<Shipped> shipped_;
};

}  // namespace
}  // namespace frs::bench

int main(int argc, char** argv) {
  std::set<std::string> backends(argv + 1, argv + argc);
  const bool shippedOnly = backends.erase("shipped") != 0;
  std::vector<unsigned> sizes;
  for (const unsigned classBits : frs::kClassBits) {
    if (backends.erase(std::to_string(classBits - 1)) != 0) sizes.push_back(classBits - 1);
  }
  if (sizes.empty()) sizes = {1024, 1536, 2048, 4096};

  std::printf("%s, GMP %s\n", OpenSSL_version(OPENSSL_VERSION), gmp_version);
  for (const unsigned bits : sizes) {
    std::vector<frs::variants::Variant> chosen;
    for (const auto& variant : frs::variants::available()) {
      const bool wanted =
          (backends.empty() || backends.count(variant.backend) != 0) && (variant.shipped || !shippedOnly);
      if (wanted && variant.sizeClass == frs::sizeClassOf(bits)) chosen.push_back(variant);
    }
    if (chosen.empty()) {
      std::fputs("no such back end on this CPU; usage: tables [BACKEND...] [BITS...] [shipped]\n", stderr);
      return 2;
    }
    frs::bench::Table(bits, chosen).print(bits > 2048 ? 11 : 31);
  }
}
