#include "engine/system/cpu.h"
#include "variants/variant.h"

namespace frs::variants {

const std::vector<Variant>& available() {
  static std::vector<Variant> all;
  if (!all.empty()) return all;
  const Sink sink = [](const Variant& variant) { all.push_back(variant); };
#ifdef FRS_PORTABLE
  listPortableIfma(sink);
  listPortableFma(sink);
#else
  const auto has = [](unsigned flags) { return (cpuFlags() & flags) == flags; };
  if (has(kAvx512ifma)) listIfma512(sink);
  if (has(kAvx512ifma | kAvx512vl | kAvx512dq)) listIfma256(sink);
  if (has(kAvx512ifma | kAvx512vl)) listAvxIfmaTwin(sink);
  if (has(kAvx512f)) listAvx512(sink);
  if (has(kAvx2 | kFma)) listAvx2(sink);
#endif
  return all;
}

}  // namespace frs::variants
