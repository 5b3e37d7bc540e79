// HAProxy keeps descriptors in tables of a fixed size, which may be far below the process's limit. It turns away its
// own sockets that do not fit, but aborts on a module's. Clients can fill the tables, so the module must know their
// size, and HAProxy has no call for that. It does export the tables, and the allocator knows how large they are.
// That is private data, so it is read only in the releases where its layout is known.
#include "descriptor_limit.h"

#include <dlfcn.h>
#include <elf.h>
#include <malloc.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <string_view>

namespace frs::openssl {
namespace {

constexpr std::string_view kKnownReleases[] = {"2.6.", "2.7.", "2.8.", "2.9.", "3.0.", "3.1.", "3.2.", "3.3.", "3.4."};

// The bytes of an exported variable, without reading them. Empty for a function or a thread-local variable.
std::string_view variable(const char* name) {
  const void* const address = dlsym(RTLD_DEFAULT, name);
  Dl_info place{};
  void* entry = nullptr;
  if (address == nullptr || dladdr1(address, &place, &entry, RTLD_DL_SYMENT) == 0) return {};
  const auto* const symbol = static_cast<const Elf64_Sym*>(entry);
  if (symbol == nullptr || place.dli_saddr != address || ELF64_ST_TYPE(symbol->st_info) != STT_OBJECT) return {};
  return {static_cast<const char*>(address), symbol->st_size};
}

struct Host {
  bool isHaproxy;
  // Where the pointer to one of the tables is. Null unless the release is known.
  void* const* table;
};

Host examineHost() {
  const bool isHaproxy = dlsym(RTLD_DEFAULT, "polled_mask") != nullptr ||
                         dlsym(RTLD_DEFAULT, "haproxy_version") != nullptr ||
                         std::string_view(program_invocation_short_name).substr(0, 7) == "haproxy";
  const std::string_view release = variable("haproxy_version").substr(0, 4), table = variable("polled_mask");
  const bool isKnown = std::count(std::begin(kKnownReleases), std::end(kKnownReleases), release) == 1;
  return {isHaproxy, isKnown && table.size() == sizeof(void*) ? reinterpret_cast<void* const*>(table.data()) : nullptr};
}

const Host& host() {
  static const Host examined = examineHost();
  return examined;
}

}  // namespace

bool isUnknownHaproxy() { return host().isHaproxy && host().table == nullptr; }

bool hostCanWatch(int descriptor) {
  if (host().table == nullptr) return !host().isHaproxy;
  constexpr std::size_t kEntryBytes = 2 * sizeof(unsigned long);
  // An allocator rounds a size up by a quarter at most. The rest of the table is left to HAProxy.
  return std::size_t(descriptor) < malloc_usable_size(*host().table) / kEntryBytes * 3 / 4;
}

}  // namespace frs::openssl
