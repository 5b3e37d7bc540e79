#define DOCTEST_CONFIG_IMPLEMENT_WITH_MAIN
// SIGILL belongs to the emulator of AVX-IFMA.
#define DOCTEST_CONFIG_NO_POSIX_SIGNALS
#include <doctest/doctest.h>
