#include "engine/dispatch/trials.h"

#include <algorithm>

#include "engine/numbers/words.h"
#include "engine/powers/power.h"
#include "engine/powers/workspace.h"

namespace frs {
namespace {

// knownAnswerDigest(nullptr, sizeClass), which the native tests compare with these.
constexpr Word kDigests[kSizeClasses] = {0xad57a505409111c4, 0x882bbd91dcd65c99, 0x864a7215cd8005da,
                                         0x45d5a0abd6008cfc, 0x27f9198a43a9b43d, 0xc2a452cde0ff201c};

Word mix(Word state, Word word) {
  state = (state ^ word) * 0x9e3779b97f4a7c15;
  return state ^ state >> 29;
}

// Eight exponentiations with fixed, random-looking operands.
class Problems {
 public:
  explicit Problems(std::size_t modulusWords) {
    for (unsigned i = 0; i < kMaxLanes; i++) {
      moduli_[i] = next(modulusWords);
      moduli_[i].front() |= 1;
      moduli_[i].back() |= Word{1} << (kWordBits - 1);
      values_[i] = next(modulusWords);
      values_[i].back() >>= 1;
      exponents_[i] = next(1);
    }
  }

  void solve(const Kernel* kernel, unsigned sizeClass) {
    PowerOperation operations[kMaxLanes] = {};
    for (unsigned i = 0; i < kMaxLanes; i++) operations[i] = {&values_[i], spanOf(exponents_[i]), spanOf(moduli_[i])};
    if (kernel == nullptr) {
      std::for_each(operations, operations + kMaxLanes, powerScalar);
      return;
    }
    for (unsigned first = 0; first < kMaxLanes; first += kernel->lanes) {
      powers(*workspace_.open(kernel->classes[sizeClass]), operations + first, kernel->lanes);
    }
  }

  Word digest() const {
    Word state = 0;
    for (const Words& value : values_) {
      for (const Word word : value) state = mix(state, word);
    }
    return state;
  }

 private:
  Words next(std::size_t count) {
    Words words(count);
    for (Word& word : words) word = state_ = mix(state_, 1);
    return words;
  }

  Word state_ = 0;
  Words values_[kMaxLanes], exponents_[kMaxLanes], moduli_[kMaxLanes];
  Workspace workspace_;
};

}  // namespace

Word knownAnswerDigest(const Kernel* kernel, unsigned sizeClass) {
  Problems problems(kClassBits[sizeClass] / kWordBits);
  problems.solve(kernel, sizeClass);
  return problems.digest();
}

bool passesKnownAnswers(const Kernel& kernel, unsigned sizeClass) {
  const bool isOffered = kernel.classes[sizeClass].open != nullptr;
  if (isOffered && knownAnswerDigest(&kernel, sizeClass) != kDigests[sizeClass]) return false;
  return kernel.pair == nullptr || passesKnownAnswers(*kernel.pair, sizeClass);
}

bool passesKnownAnswers(const Kernel& kernel) {
  for (unsigned sizeClass = 0; sizeClass < kSizeClasses; sizeClass++) {
    if (!passesKnownAnswers(kernel, sizeClass)) return false;
  }
  return true;
}

}  // namespace frs
