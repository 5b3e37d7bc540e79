// Debian has musl but no libstdc++ for it. With these, its libstdc++ and libgcc for glibc serve a Node built on Alpine.
// .ci/checks/musl also proves that the addon itself takes nothing from here.
#include <ctype.h>
#include <link.h>
#include <locale.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>

#ifndef __GLIBC__

// NOLINTBEGIN(bugprone-reserved-identifier): these stand in for glibc's symbols
extern "C" {

char __libc_single_threaded = 0;
unsigned __cpu_model[4];
int __cpu_indicator_init() { return 0; }

// Destructors of thread-local objects do not run.
int __cxa_thread_atexit_impl(void (*)(void*), void*, void*) { return 0; }

uint32_t arc4random() {
  uint32_t value = 0;
  if (getrandom(&value, sizeof value, 0) != sizeof value) abort();
  return value;
}

size_t __strftime_l(char* out, size_t size, const char* format, const tm* time, locale_t locale) {
  return strftime_l(out, size, format, time, locale);
}

// The start of glibc's struct dl_find_object. The unwinder reads only the last field.
struct FoundObject {
  unsigned long long flags;
  void* start;
  void* end;
  void* linkMap;
  uintptr_t ehFrame;
};

int _dl_find_object(void* address, FoundObject* found) {
  found->start = address;
  const auto visit = [](dl_phdr_info* object, size_t, void* data) {
    auto* found = static_cast<FoundObject*>(data);
    bool holdsAddress = false;
    for (int i = 0; i < object->dlpi_phnum; i++) {
      const auto& segment = object->dlpi_phdr[i];
      const uintptr_t start = object->dlpi_addr + segment.p_vaddr;
      if (segment.p_type == PT_LOAD && uintptr_t(found->start) - start < segment.p_memsz) holdsAddress = true;
      if (segment.p_type == PT_GNU_EH_FRAME) found->ehFrame = start;
    }
    return int(holdsAddress);
  };
  return dl_iterate_phdr(visit, found) == 1 ? 0 : -1;
}

// std::ctype<char>::do_toupper and do_tolower. The originals read a table inside glibc's locale.
char _ZNKSt5ctypeIcE10do_toupperEc(void*, char letter) { return char(toupper(uint8_t(letter))); }
char _ZNKSt5ctypeIcE10do_tolowerEc(void*, char letter) { return char(tolower(uint8_t(letter))); }

// GCC 13's std::string::_M_replace_cold: replaces a range in place with text that may overlap it.
void _ZNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEE15_M_replace_coldEPcmPKcmm(void*, char* range, size_t length,
                                                                                     const char* text,
                                                                                     size_t textLength,
                                                                                     size_t tailLength) {
  void* copy = memcpy(malloc(textLength + 1), text, textLength);
  memmove(range + textLength, range + length, tailLength);
  memcpy(range, copy, textLength);
  free(copy);
}
}
// NOLINTEND(bugprone-reserved-identifier)

#endif
