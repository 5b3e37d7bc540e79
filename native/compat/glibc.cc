// What recent libstdc++ headers refer to, and glibc 2.28 or GCC 8's libstdc++ does not have. The definitions stay
// inside the binary. See glibc.h.
#include <memory>
#include <new>

#if defined(__GLIBC__) && defined(__GLIBCXX__)

// NOLINTBEGIN(bugprone-reserved-identifier): these stand in for the libraries' own symbols

#if __has_include(<sys/single_threaded.h>)
// Zero means "there may be threads", so reference counts are always atomic.
char __libc_single_threaded = 0;
__asm__(".hidden __libc_single_threaded");
#endif

#if _GLIBCXX_RELEASE >= 9
// Asks whether a tag is the one that binaries from GCC 7 pass. None of those makes or reads this binary's pointers.
bool std::_Sp_make_shared_tag::_S_eq(const type_info& /*tag*/) noexcept { return false; }
__asm__(".hidden _ZNSt19_Sp_make_shared_tag5_S_eqERKSt9type_info");
#endif

#if _GLIBCXX_RELEASE >= 11
void std::__throw_bad_array_new_length() { throw std::bad_array_new_length(); }
__asm__(".hidden _ZSt28__throw_bad_array_new_lengthv");
#endif

// NOLINTEND(bugprone-reserved-identifier)

#endif
