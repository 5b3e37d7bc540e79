// Lets a recent g++ build binaries for glibc 2.28 and the libstdc++ of its time, GCC 8's. Every source file gets this
// header first; glibc.cc has the rest. `node scripts/audit-binaries.js` names any symbol that is still too new.
#pragma once

#include <features.h>

#if defined(__GLIBC__) && defined(__x86_64__)

// These were given a second version when they moved into libc.so.6. The first is the same function. A line here costs
// nothing in a file that does not call its function.
__asm__(
    ".symver dladdr, dladdr@GLIBC_2.2.5\n"
    ".symver dladdr1, dladdr1@GLIBC_2.3.3\n"
    ".symver dlclose, dlclose@GLIBC_2.2.5\n"
    ".symver dlerror, dlerror@GLIBC_2.2.5\n"
    ".symver dlopen, dlopen@GLIBC_2.2.5\n"
    ".symver dlsym, dlsym@GLIBC_2.2.5\n"
    ".symver pthread_create, pthread_create@GLIBC_2.2.5\n"
    ".symver pthread_detach, pthread_detach@GLIBC_2.2.5\n"
    ".symver pthread_getspecific, pthread_getspecific@GLIBC_2.2.5\n"
    ".symver pthread_join, pthread_join@GLIBC_2.2.5\n"
    ".symver pthread_key_create, pthread_key_create@GLIBC_2.2.5\n"
    ".symver pthread_key_delete, pthread_key_delete@GLIBC_2.2.5\n"
    ".symver pthread_mutex_trylock, pthread_mutex_trylock@GLIBC_2.2.5\n"
    ".symver pthread_once, pthread_once@GLIBC_2.2.5\n"
    ".symver pthread_rwlock_rdlock, pthread_rwlock_rdlock@GLIBC_2.2.5\n"
    ".symver pthread_rwlock_unlock, pthread_rwlock_unlock@GLIBC_2.2.5\n"
    ".symver pthread_rwlock_wrlock, pthread_rwlock_wrlock@GLIBC_2.2.5\n"
    ".symver pthread_setname_np, pthread_setname_np@GLIBC_2.12\n"
    ".symver pthread_setspecific, pthread_setspecific@GLIBC_2.2.5\n"
    ".symver pthread_sigmask, pthread_sigmask@GLIBC_2.2.5\n");

#if defined(__cplusplus) && __has_include(<bits/c++config.h>)
#include <bits/c++config.h>

// Timed waits then use pthread_cond_timedwait, not pthread_cond_clockwait of glibc 2.30.
#undef _GLIBCXX_USE_PTHREAD_COND_CLOCKWAIT

// std::condition_variable::wait. GCC 12's version differs only in allowing thread cancellation.
__asm__(
    ".symver _ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE,"
    "_ZNSt18condition_variable4waitERSt11unique_lockISt5mutexE@GLIBCXX_3.4.11");
#endif

#endif
