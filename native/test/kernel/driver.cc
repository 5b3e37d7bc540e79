// Runs Batch operations from standard input, so that test/kernel can compare every variant with BigInt.
// It needs no library. `list` prints the variants as JSON lines, and `store` prints one hexadecimal number per lane.
#include <cfenv>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>

#include "engine/powers/workspace.h"
#include "variants/variant.h"

namespace {

using namespace frs;

class Numbers {
 public:
  explicit Numbers(std::istream& in) {
    std::string hex;
    for (unsigned lane = 0; in >> hex; lane++) {
      for (std::size_t end = hex.size(); end > 0; end -= std::min<std::size_t>(end, 16)) {
        const std::size_t digits = std::min<std::size_t>(end, 16);
        words_[lane].push_back(std::stoull(hex.substr(end - digits, digits), nullptr, 16));
      }
      spans_[lane] = {words_[lane].data(), words_[lane].size()};
    }
  }

  const Span* spans() const { return spans_; }

 private:
  std::vector<Word> words_[kMaxLanes];
  Span spans_[kMaxLanes] = {};
};

void list() {
  for (const variants::Variant& v : variants::available()) {
    std::cout << R"({"backend":")" << v.backend << R"(","method":")" << v.method << R"(","bits":)"
              << kClassBits[v.sizeClass] << R"(,"lanes":)" << v.lanes << R"(,"limbBits":)" << v.limbBits
              << R"(,"limbs":)" << v.limbs << R"(,"window":)" << v.window << "}\n";
  }
}

void store(Batch& batch, Register source) {
  const std::size_t count = batch.radixBits() / kWordBits + 1;
  std::vector<Word> words(kMaxLanes * count);
  Word* out[kMaxLanes];
  for (unsigned lane = 0; lane < kMaxLanes; lane++) out[lane] = &words[lane * count];
  batch.store(out, count, source);
  std::cout << std::hex << std::setfill('0');
  for (unsigned lane = 0; lane < batch.lanes(); lane++) {
    for (std::size_t i = count; i-- > 0;) std::cout << std::setw(16) << out[lane][i];
    std::cout << (lane + 1 < batch.lanes() ? ' ' : '\n');
  }
}

void execute(Batch& batch, const std::string& command, std::istream& in) {
  const auto next = [&] {
    unsigned value = 0;
    in >> value;
    return value;
  };
  if (command == "setModuli") return batch.setModuli(Numbers(in).spans());
  const Register out = next();
  if (command == "store") return store(batch, out);
  if (command == "load") return batch.load(out, Numbers(in).spans());
  if (command == "loadReduced") return batch.loadReduced(out, Numbers(in).spans());
  const Register a = next();
  if (command == "square") return batch.square(out, a);
  if (command == "reduce") return batch.reduce(out, a);
  const unsigned b = next();
  if (command == "multiply") return batch.multiply(out, a, b);
  if (command == "copy") return batch.copy(out, a, b);
  if (command == "powerOfTwo") return batch.powerOfTwo(out, a, Numbers(in).spans(), b);
  const unsigned bits = next();
  if (command == "power") return batch.power(out, a, b, Numbers(in).spans(), bits);
  throw std::invalid_argument("unknown command " + command);
}

}  // namespace

int main() try {
  // The kernel must not depend on its caller's rounding mode, and must give it back.
  std::fesetround(FE_UPWARD);
  const unsigned callersMode = __builtin_ia32_stmxcsr();
  Workspace workspace;
  Workspace::OpenBatch batch;
  for (std::string line, command; std::getline(std::cin, line);) {
    std::istringstream in(line);
    in >> command;
    if (command == "list") {
      list();
    } else if (std::size_t index = 0; command == "use" && in >> index) {
      batch.reset();
      if (__builtin_ia32_stmxcsr() != callersMode) throw std::logic_error("the rounding mode changed");
      batch = workspace.open(variants::available().at(index).factory);
    } else if (batch) {
      execute(*batch, command, in);
      if (__builtin_ia32_stmxcsr() != 0x1fbf) throw std::logic_error("a batch is not in the mode of fixed timing");
    }
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
