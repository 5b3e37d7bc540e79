// Runs the engine's arithmetic with every secret marked undefined. Under valgrind, a branch or an address that depends
// on one is then an error.
//
//   undefined-secrets portable|avx2|scalar [branch|address]      the second word plants a leak
#include <valgrind/memcheck.h>

#include <cstdio>
#include <string>

#include "engine/crt.h"
#include "engine/key_search.h"
#include "engine/power.h"
#include "engine/unpadding.h"
#include "engine/workspace.h"
#include "test/support/kernels.h"
#include "test/support/keys.h"
#include "test/support/sabotage.h"

namespace frs::test {

extern const Kernel kPortableKernel;

namespace {

void hide(Span secret) { VALGRIND_MAKE_MEM_UNDEFINED(secret.words, secret.count * sizeof(Word)); }

// Whether the result is right and still marked, which shows that valgrind followed the secrets to the end.
bool isSecretAndEqual(const Words& result, const Words& expected) {
  Word marks = 0;
  const bool marked = VALGRIND_GET_VBITS(result.data(), &marks, sizeof marks) == 1 && marks != 0;
  return marked && declassify(isEqual(spanOf(result), spanOf(expected)));
}

// Blinding, exponentiation, recombination and the check, with the constants of a fresh key.
bool signs(const Kernel* kernel, int pBits, int qBits) {
  const TestKey source(pBits, qBits);
  const std::shared_ptr<const RsaKey> key = source.load();
  const Block block = source.randomBlock();
  Words value = fromBytes(bytesOf(block));
  for (unsigned i = 0; i < 2; i++) {
    // OpenSSL keeps a copy of the prime, and its own handling of that is not under test.
    if (kernel == nullptr) key->factor(i).modulus.forOpenSsl();
    hide(key->factor(i).modulus.span());
    hide(spanOf(key->factor(i).exponentMinusOne));
  }
  hide(spanOf(key->coefficient()));
  hide(spanOf(value));

  Workspace workspace;
  const PrivateOperation operation{key.get(), &value};
  const bool passed = kernel == nullptr
                          ? privateOperationScalar(*key, value)
                          : privateOperations(*workspace.open(kernel->classes[key->sizeClass()]), &operation, 1) == 1;
  Block bytes(block.size());
  toBytes(bytes.data(), bytes.size(), spanOf(value));
  return passed && isSecretAndEqual(fromBytes(bytesOf(bytes)), fromBytes(bytesOf(source.root(block))));
}

// A short exponent takes each size class through all of its code.
bool exponentiates(const Kernel& kernel, unsigned sizeClass) {
  const Words modulus(kClassBits[sizeClass] / kWordBits, 0xf1e2d3c4b5a69787), exponent{0x0123456789abcdef};
  Words value(modulus.size(), 0x9e3779b97f4a7c15), expected = value;
  powerScalar({&expected, spanOf(exponent), spanOf(modulus)});
  // The top word gives the modulus's length, which is public.
  hide({modulus.data(), modulus.size() - 1});
  hide(spanOf(exponent));
  hide(spanOf(value));
  const PowerOperation operation{&value, spanOf(exponent), spanOf(modulus)};
  powers(*Workspace().open(kernel.classes[sizeClass]), &operation, 1);
  return isSecretAndEqual(value, expected);
}

// From the random bytes on, which are marked as they are drawn: the sieve, both tests, d, and the pairwise test.
bool generates(const Kernel& kernel) {
  Workspace workspace;
  Counters counters;
  KeySearch search(1024, 65537);
  while (search.key().empty() && !search.hasFailed())
    search.advance(*workspace.open(kernel.classes[0]), counters);
  return !search.key().empty() && isSecretAndEqual(search.key(), search.key());
}

// Every byte of the block is secret, so one block stands for all: valgrind follows marks, not values.
bool unpads() {
  const SecretBytes ciphertext(128, 7);
  SecretBytes d(128, 9), block(128, 1);
  VALGRIND_MAKE_MEM_UNDEFINED(d.data(), d.size());
  VALGRIND_MAKE_MEM_UNDEFINED(block.data(), block.size());
  return !unpadOaep(block, {"SHA1", "SHA1", {}}) &&
         unpadPkcs1(block, frs::bytesOf(d), frs::bytesOf(ciphertext)) < block.size() &&
         isSecretAndEqual(fromBytes(frs::bytesOf(block)), fromBytes(frs::bytesOf(block)));
}

bool run(const std::string& backend, const std::string& leak) {
  const Kernel* kernel = backend == "scalar" ? nullptr : backend == "avx2" ? &kAvx2Kernel : &kPortableKernel;
  if (kernel != nullptr && !leak.empty()) {
    return signs(&sabotaged(*kernel, {leak == "branch" ? Sabotage::kBranch : Sabotage::kAddress}), 128, 128);
  }
  bool right =
      signs(kernel, 1024, 1024) && signs(kernel, 257, 513) && unpads() && (kernel == nullptr || generates(*kernel));
  if (kernel == nullptr) return right;
  right = right && signs(kernel->pair, 1024, 1024);
  for (const Kernel* each : {kernel, kernel->pair}) {
    for (unsigned size = 0; size < classesOf(*each); size++) right = right && exponentiates(*each, size);
  }
  return right;
}

}  // namespace
}  // namespace frs::test

int main(int argc, char** argv) {
  if (argc > 1 && frs::test::run(argv[1], argc > 2 ? argv[2] : "")) return 0;
  std::fputs("a result is wrong or has lost its mark, or this is not running under valgrind\n", stderr);
  return 1;
}
