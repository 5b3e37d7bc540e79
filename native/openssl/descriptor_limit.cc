// HAProxy keeps descriptors in tables of a fixed size, which may be far below the process's limit. It turns away its
// own sockets that do not fit, but aborts on a module's. Clients can fill the tables, so the module must know their
// size, and HAProxy has no call for that. It does export the tables, and the allocator knows how large they are.
#include "descriptor_limit.h"

#include <malloc.h>

#include <cstddef>

// Absent in any other host.
extern "C" __attribute__((weak)) void* polled_mask;

namespace frs::openssl {

bool hostCanWatch(int descriptor) {
  if (&polled_mask == nullptr || polled_mask == nullptr) return true;
  constexpr std::size_t kEntryBytes = 2 * sizeof(unsigned long);
  // An allocator rounds a size up by a quarter at most. The rest of the table is left to HAProxy.
  return std::size_t(descriptor) < malloc_usable_size(polled_mask) / kEntryBytes * 3 / 4;
}

}  // namespace frs::openssl
