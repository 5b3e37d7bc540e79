// Runs every operation on every route of the engine, with every secret marked undefined. Under valgrind, a branch or an
// address that depends on one is then an error.
//
//   undefined-secrets portable|narrow|avx2|scalar [branch|address]      the second word plants a leak
#include <valgrind/memcheck.h>

#include <cstdio>
#include <string>

#include "engine/jobs/key_job.h"
#include "engine/jobs/power_job.h"
#include "test/support/kernels.h"
#include "test/support/operations.h"
#include "test/support/rig.h"

namespace frs::test {

extern const Kernel kPortableKernel, kNarrowKernel;

namespace {

void hide(Span secret) { VALGRIND_MAKE_MEM_UNDEFINED(secret.words, secret.count * sizeof(Word)); }

Block hidden(Block secret) {
  VALGRIND_MAKE_MEM_UNDEFINED(secret.data(), secret.size());
  return secret;
}

// Whether the result is still marked, which shows that valgrind followed the secrets to the end, and is as expected.
bool isSecret(const Job& job, const Block* expected) {
  const Block result = resultOf(job);
  std::uint8_t marks = 0;
  const bool marked = !result.empty() && VALGRIND_GET_VBITS(&result[result.size() - 2], &marks, 1) == 1 && marks != 0;
  VALGRIND_MAKE_MEM_DEFINED(result.data(), result.size());
  return marked && (expected == nullptr || result == *expected);
}

bool runs(const Path& path, const MakeJob& sample, const MakeJob& make, const Block& answer, Sabotage leak = {}) {
  // The samples go through OpenSSL, whose own code is not under test.
  VALGRIND_DISABLE_ERROR_REPORTING;
  Rig rig(path, sample);
  VALGRIND_ENABLE_ERROR_REPORTING;
  if (leak.kind != Sabotage::kNone) rig.sabotage(leak);
  bool right = true;
  for (const Task& task : rig.run(make)) right = right && isSecret(*task.job, &answer);
  if (!right || !rig.tookTheWay()) std::fprintf(stderr, "on %s:\n", path.name().c_str());
  return right && rig.tookTheWay();
}

// Blinding, exponentiation, recombination, the check and unpadding, with the constants of a fresh key. Every byte of
// the result is secret, so a good padding stands for a bad one too: valgrind follows marks, not values.
bool operates(const Path& path, const TestKey& source, PrivateCase each, Sabotage leak = {}) {
  const std::shared_ptr<const RsaKey> key = source.load(), open = source.load();
  for (unsigned i = 0; i < 2; i++) {
    // OpenSSL keeps a copy of the prime, and its own handling of that is not under test.
    if (path.kernel == nullptr) key->factor(i).modulus.forOpenSsl();
    hide(key->factor(i).modulus.span());
    hide(spanOf(key->factor(i).exponentMinusOne));
  }
  hide(spanOf(key->coefficient()));
  hide(key->privateExponent());
  each.input = hidden(each.input);
  return runs(path, [&] { return each.jobFor(open); }, [&] { return each.jobFor(key); }, each.answer, leak);
}

// The top word gives the modulus's length, and the lowest byte its parity. Both are public.
Block hiddenModulus(std::size_t size) {
  Block modulus(size, 0xe7);
  VALGRIND_MAKE_MEM_UNDEFINED(&modulus[sizeof(Word)], size - sizeof(Word) - 1);
  return modulus;
}

// A short exponent takes a size class through all of its code.
bool exponentiates(const Path& path, unsigned sizeClass) {
  const std::size_t size = kClassBits[sizeClass] / 8;
  const Block base(size, 0x9e), exponent(sizeof(Word), 0x5b), modulus(size, 0xe7);
  const MakeJob sample = [&] { return std::make_unique<PowerJob>(wordsOf(base), wordsOf(exponent), wordsOf(modulus)); };
  const MakeJob make = [&] {
    return std::make_unique<PowerJob>(wordsOf(hidden(base)), wordsOf(hidden(exponent)), wordsOf(hiddenModulus(size)));
  };
  const std::unique_ptr<Job> expected = sample();
  Engine().runNow(*expected);
  return runs(path, sample, make, resultOf(*expected));
}

// Its length is public, and is given apart.
bool exponentiatesShort(const Path& path) {
  const Block base(64, 0x9e), exponent{1, 0x5b, 0x37};
  const auto jobOf = [](const Block& value, const Block& power, const Block& modulus) {
    return std::make_unique<ShortPowerJob>(wordsOf(value), wordsOf(power)[0], 17,
                                           std::make_shared<const Modulus>(spanOf(wordsOf(modulus))));
  };
  PowerJob expected(wordsOf(base), wordsOf(exponent), wordsOf(Block(64, 0xe7)));
  Engine().runNow(expected);
  return runs(
      path, [&] { return jobOf(base, exponent, Block(64, 0xe7)); },
      [&] { return jobOf(hidden(base), hidden(exponent), hiddenModulus(64)); }, resultOf(expected));
}

// Its table and first slice. The others are the same.
bool beginsLongPower() {
  PowerJob job(wordsOf(hidden(Block(1024, 0x9e))), wordsOf(hidden(Block(2048, 0x5b))), wordsOf(hiddenModulus(1024)));
  Engine().runNow(job, [] { return false; });
  return job.status() == Status::kStopped;
}

// From the random bytes on, which are marked as they are drawn: the sieve, both tests, d, and the pairwise test.
bool generates(const Kernel& kernel) {
  Rig rig({Way::kSharedBatch, Entry::kSubmit, &kernel}, {});
  return isSecret(*rig.run([] { return std::make_unique<KeyJob>(1024, 65537); })[0].job, nullptr);
}

bool run(const std::string& backend, const std::string& leak) {
  const Kernel* kernel = backend == "scalar"   ? nullptr
                         : backend == "avx2"   ? &kAvx2Kernel
                         : backend == "narrow" ? &kNarrowKernel
                                               : &kPortableKernel;
  const TestKey small(224, 224);
  if (kernel != nullptr && !leak.empty()) {
    const Sabotage how{leak == "branch" ? Sabotage::kBranch : Sabotage::kAddress};
    return operates({Way::kSharedBatch, Entry::kSubmit, kernel}, small, privateCases(small)[0], how);
  }

  const TestKey usual(1024, 1024), uneven(257, 513);
  bool right = kernel != nullptr ? generates(*kernel) : beginsLongPower();
  for (const Path& path : pathsFor({kernel != nullptr ? kernel : &kPortableKernel}, 2)) {
    if (path.kernel != kernel) continue;
    for (const PrivateCase& each : privateCases(small)) right = right && operates(path, small, each);
    if (path.way != Way::kTwoThreads) right = right && exponentiates(path, 0) && exponentiatesShort(path);
    // Sizes change the code of a kernel, which is the same for every entry and every fill.
    if (path.entry != Entry::kSubmit || path.way == Way::kLoneBatch) continue;
    for (const TestKey* key : {&usual, &uneven}) right = right && operates(path, *key, privateCases(*key)[0]);
    const unsigned classes = kernel == nullptr ? 0 : classesOf(path.way == Way::kPair ? *kernel->pair : *kernel);
    for (unsigned size = 1; size < classes; size++) right = right && exponentiates(path, size);
  }
  return right;
}

}  // namespace
}  // namespace frs::test

// The one shipped kernel that valgrind can run.
std::vector<frs::Backend> frs::simdBackends() { return {{"avx2", &kAvx2Kernel, kAvx2 | kFma, true}}; }

int main(int argc, char** argv) {
  if (argc > 1 && frs::test::run(argv[1], argc > 2 ? argv[2] : "")) return 0;
  std::fputs("a result is wrong or has lost its mark, or this is not running under valgrind\n", stderr);
  return 1;
}
