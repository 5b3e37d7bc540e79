// Lets the headers of Debian's libstdc++, which were configured for glibc, be used with musl's. A compiler on a musl
// system needs none of this.
#pragma once

#include <locale.h>

// NOLINTBEGIN(bugprone-reserved-identifier): glibc's names, which those headers use
#define __GLIBC_PREREQ(major, minor) 0
#define _GLIBCXX_GTHREAD_USE_WEAK 0
using __locale_t = locale_t;
// NOLINTEND(bugprone-reserved-identifier)

#include <bits/c++config.h>

#undef _GLIBCXX_USE_PTHREAD_COND_CLOCKWAIT
#undef _GLIBCXX_USE_PTHREAD_MUTEX_CLOCKLOCK
#undef _GLIBCXX_USE_PTHREAD_RWLOCK_CLOCKLOCK
