// Lane packing: from a list of work items to the per-lane arrays that a Batch takes.
#pragma once

#include <algorithm>
#include <array>

#include "engine/numbers/modulus.h"

namespace frs {

using LaneSpans = std::array<Span, kMaxLanes>;

// span(lane) for each lane in use. The other lanes repeat the first, so they compute something valid.
template <class SpanOf>
LaneSpans gather(unsigned used, SpanOf span) {
  LaneSpans spans{};
  for (unsigned lane = 0; lane < kMaxLanes; lane++) spans[lane] = lane < used ? span(lane) : spans[0];
  return spans;
}

// Gives each lane in use the Modulus modulusOf(lane), and puts R^2 and R in two registers.
template <class ModulusOf>
void loadModuli(Arithmetic& batch, unsigned used, ModulusOf modulusOf, Register radixSquared, Register one) {
  const unsigned radixBits = batch.radixBits();
  batch.setModuli(gather(used, [&](unsigned lane) { return modulusOf(lane).span(); }).data());
  batch.load(radixSquared, gather(used, [&](unsigned lane) { return modulusOf(lane).radixSquared(radixBits); }).data());
  batch.reduce(one, radixSquared);
}

// One number of `count` words for each lane.
class LaneWords {
 public:
  LaneWords(unsigned lanes, std::size_t count) : count_(count), words_(lanes * count) {}

  // The least residues in a register.
  LaneWords(Arithmetic& batch, Register source, std::size_t count) : LaneWords(batch.lanes(), count) {
    Word* out[kMaxLanes] = {};
    for (unsigned lane = 0; lane < batch.lanes(); lane++) out[lane] = data(lane);
    batch.store(out, count, source);
  }

  Word* data(unsigned lane) { return &words_[lane * count_]; }
  Span span(unsigned lane) const { return {&words_[lane * count_], count_}; }

 private:
  std::size_t count_;
  Words words_;
};

// Gives each operation's `value` its lane of a register, as wordsOf(operation) words. If it throws, none has changed.
template <class Operation, class WordsOf>
void storeValues(Arithmetic& batch, Register source, const Operation* operations, unsigned count, WordsOf wordsOf) {
  std::size_t words = 0;
  for (unsigned i = 0; i < count; i++) {
    words = std::max(words, wordsOf(operations[i]));
    operations[i].value->reserve(wordsOf(operations[i]));
  }
  const LaneWords results(batch, source, words);
  for (unsigned i = 0; i < count; i++)
    operations[i].value->assign(results.span(i).words, results.span(i).words + wordsOf(operations[i]));
}

}  // namespace frs
