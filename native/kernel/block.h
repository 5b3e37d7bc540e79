// K adjacent columns of a product, held in registers while rows of partial products are added to them.
#pragma once

#include "kernel/limbs.h"

namespace frs::kernel {

template <class L, int K>
class Block {
 public:
  // `addend` is K limbs, or null. `load` is the most products that the caller will add to a column by `row` alone.
  FRS_INLINE Block(const Limb<L>* addend, int load) : load_(load) {
    FRS_UNROLL
    for (int k = 0; k <= K; k++) columns_[k] = L::open(Limb<L>{});
    if (addend != nullptr) {
      FRS_UNROLL
      for (int k = 0; k < K; k++) columns_[k] = L::open(addend[k]);
    }
  }

  // Column k += x·y[offset + k], for from <= k < to.
  FRS_INLINE void row(Limb<L> x, const Limb<L>* y, int offset, int from, int to) {
    y = reread(y);
    FRS_UNROLL
    for (int k = 0; k < K; k++) {
      if (from <= k && k < to) L::multiplyAdd(columns_[k], columns_[k + 1], x, y[offset + k]);
    }
  }

  // Column k += x·y[k], where x counts as `weight` normal limbs. The columns are folded when they are full.
  FRS_INLINE void fullRow(Limb<L> x, const Limb<L>* y, int weight) {
    if constexpr (L::kCapacity != 0) {
      if (__builtin_expect(load_ + weight > L::kCapacity, 0)) fold();
      load_ += weight;
    }
    row(x, y, 0, 0, K);
  }

  FRS_INLINE void doubleColumns() {
    FRS_UNROLL
    for (int k = 0; k <= K; k++) L::doubleColumn(columns_[k]);
  }

  FRS_INLINE void addSquare(int k, const Limb<L>& x) { L::multiplyAdd(columns_[k], columns_[k + 1], x, x); }

  // Writes the K limbs. Takes what the block below passed up, and returns what this one does.
  template <Carries C>
  FRS_INLINE Column<L> close(Limb<L>* out, Column<L> below) {
    L::merge(columns_[0], below);
    L::template closeColumns<K, C>(out, columns_);
    return columns_[K];
  }

 private:
  FRS_INLINE void fold() {
    Limb<L> limbs[K];
    L::template closeColumns<K, Carries::kPropagated>(limbs, columns_);
    FRS_UNROLL
    for (int k = 0; k < K; k++) columns_[k] = L::open(limbs[k]);
    load_ = 0;
  }

  Column<L> columns_[K + 1];
  int load_;
};

}  // namespace frs::kernel
