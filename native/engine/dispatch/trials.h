// The known-answer test that a kernel goes through before it is given a key.
#pragma once

#include "kernel/batch.h"

namespace frs {

// A digest of eight fixed exponentiations in one size class. With a null kernel, OpenSSL computes them.
Word knownAnswerDigest(const Kernel* kernel, unsigned sizeClass);

// Whether every lane gives the stored digest, in the pair kernel too: in one size class, and in all of them.
bool passesKnownAnswers(const Kernel& kernel, unsigned sizeClass);
bool passesKnownAnswers(const Kernel& kernel);

}  // namespace frs
