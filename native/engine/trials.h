// The short trials that a kernel goes through before it is given a key.
#pragma once

#include "kernel/batch.h"

namespace frs {

// A digest of eight fixed exponentiations in one size class. With a null kernel, OpenSSL computes them.
Word knownAnswerDigest(const Kernel* kernel, unsigned sizeClass);

// Whether every lane of every size class gives the stored digest.
bool passesKnownAnswers(const Kernel& kernel);

// Whether full batches of 1024-bit exponentiations are clearly faster than OpenSSL's.
bool beatsScalar(const Kernel& kernel);

}  // namespace frs
