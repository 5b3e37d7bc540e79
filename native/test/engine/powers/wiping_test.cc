#include <doctest/doctest.h>

#include "engine/powers/lanes.h"
#include "engine/powers/workspace.h"
#include "test/support/kernels.h"
#include "test/support/keys.h"
#include "test/support/remains.h"

namespace frs::test {
namespace {

// Counts the runs of 8 words that are too large for addresses, as most limbs are, and zeroes the stack below the
// caller.
[[gnu::noinline]] unsigned sweepStack() {
  constexpr std::size_t kWords = 32768;
  Word stack[kWords];
  asm volatile("" : "=m"(stack));
  unsigned runs = 0, length = 0;
  for (Word& word : stack) {
    length = word >> 47 != 0 ? length + 1 : 0;
    runs += length == 8 ? 1 : 0;
    word = 0;
  }
  asm volatile("" : : "m"(stack));
  return runs;
}

TEST_CASE("closing a batch wipes its memory and its stack" * doctest::skip(kSanitized) *
          doctest::description("not under sanitizers")) {
  struct alignas(BatchFactory::kAlignment) Memory {
    unsigned char bytes[1 << 19];
  };
  for (const Kernel* kernel : runnableKernels()) {
    for (unsigned size = 0; size < classesOf(*kernel); size++) {
      const BatchFactory& factory = kernel->classes[size];
      const auto memory = std::make_unique<Memory>();
      REQUIRE(factory.bytes <= sizeof(Memory));
      const Words modulus(kClassBits[size] / kWordBits, 0xf1e2d3c4b5a69787), value(modulus.size(), 0x9e3779b97f4a7c15);
      const LaneSpans values = gather(1, [&](unsigned) { return spanOf(value); });
      const auto compute = [&] {
        Batch* batch = factory.open(memory->bytes);
        batch->setModuli(gather(1, [&](unsigned) { return spanOf(modulus); }).data());
        batch->loadReduced(0, values.data());
        batch->power(0, 0, 0, values.data(), 20);
        batch->multiply(0, 0, 0);
        return batch;
      };

      Batch* open = compute();
      CHECK(sweepStack() > 0);
      factory.close(open);
      factory.close(compute());
      const unsigned left = sweepStack();
      CHECK(left == 0);
      CHECK(std::count(memory->bytes, memory->bytes + sizeof(Memory), 0) == sizeof(Memory));
    }
  }
}

TEST_CASE("a workspace wipes the registers when its batch closes" * doctest::skip(kSanitized) *
          doctest::description("not under sanitizers")) {
  const Words prime = randomPrime(16);
  Workspace workspace;
  Remains remains;
  remains.collect();
  std::size_t whileOpen = 0;
  for (const Kernel* kernel : runnableKernels()) {
    const auto compute = [&](Batch& batch) {
      batch.setModuli(gather(1, [&](unsigned) { return spanOf(prime); }).data());
      batch.load(0, gather(1, [&](unsigned) { return Span{prime.data(), 15}; }).data());
      batch.square(0, 0);
    };
    compute(*workspace.open(kernel->classes[1]));
    remains.collect();
    CHECK(remains.piecesOf(spanOf(prime)) == 0);
    // The scan would have found them.
    const Workspace::OpenBatch batch = workspace.open(kernel->classes[1]);
    compute(*batch);
    remains.collect();
    whileOpen += remains.piecesOf(spanOf(prime));
  }
  CHECK((whileOpen > 0 || runnableKernels().empty()));
}

TEST_CASE("a workspace closes its batch when the handle goes, by an exception too") {
  static unsigned closed;
  const BatchFactory counting{1, [](void* memory) { return static_cast<Batch*>(memory); }, [](Batch*) { closed++; }};
  closed = 0;
  Workspace workspace;
  {
    const Workspace::OpenBatch batch = workspace.open(counting);
    CHECK(closed == 0);
  }
  CHECK(closed == 1);
  const auto fail = [&] {
    const Workspace::OpenBatch batch = workspace.open(counting);
    throw std::bad_alloc();
  };
  CHECK_THROWS(fail());
  CHECK(closed == 2);
}

// An element type with an allocator of its own, which can see its memory at the moment that it is freed.
struct Probe {
  Word value;
};
std::size_t probesFreed = 0, probesLeftSet = 0;

}  // namespace
}  // namespace frs::test

template <>
struct std::allocator<frs::test::Probe> {
  using Probe = frs::test::Probe;
  static Probe* allocate(std::size_t count) { return new Probe[count]; }
  static void deallocate(Probe* memory, std::size_t count) {
    frs::test::probesFreed += count;
    frs::test::probesLeftSet += std::count_if(memory, memory + count, [](Probe probe) { return probe.value != 0; });
    delete[] memory;
  }
};

namespace frs::test {
namespace {

TEST_CASE("a secret's memory is wiped before it is freed, also when it moves to a larger block") {
  static_assert(std::is_same_v<Words::allocator_type, WipingAllocator<Word>>);
  {
    std::vector<Probe, WipingAllocator<Probe>> secret(16, {~Word{0}});
    secret.resize(100, {1});
  }
  CHECK(probesFreed >= 116);
  CHECK(probesLeftSet == 0);
}

}  // namespace
}  // namespace frs::test
