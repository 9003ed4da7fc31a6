#include <cstdlib>
#include <string>
#include <vector>

#include "heston_rg/heston_rg.hpp"
#include "simd/kernels.hpp"
#include "support/check.hpp"
#include "support/immortal.hpp"

namespace heston_rg {
namespace detail {
namespace baseline {
const Kernels& kernels();
}
#ifdef HESTON_RG_X86_TARGETS
namespace avx2 {
const Kernels& kernels();
}
namespace avx512 {
const Kernels& kernels();
}
#endif

namespace {

struct Target {
  std::string name;
  const Kernels& (*kernels)();
};

const std::vector<Target>& targets() {
  static const auto& available = immortal([] {
    std::vector<Target> found{{"baseline", baseline::kernels}};
#ifdef HESTON_RG_X86_TARGETS
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return found;
    found.push_back({"avx2", avx2::kernels});
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512vl")) {
      found.push_back({"avx512", avx512::kernels});
    }
#endif
    return found;
  }());
  return available;
}

const Target& find_target(std::string_view name) {
  std::string names;
  for (const Target& target : targets()) {
    if (target.name == name) return target;
    names += (names.empty() ? "" : ", ") + target.name;
  }
  refuse("HESTON_RG_ISA", "an instruction set of this processor (" + names + ")",
         std::string(name));
}

}  // namespace

const Kernels& kernels_for(std::string_view name) { return find_target(name).kernels(); }

}  // namespace detail

std::string instruction_set() {
  const char* forced = std::getenv("HESTON_RG_ISA");  // NOLINT(concurrency-mt-unsafe)
  if (forced == nullptr || *forced == '\0') return detail::targets().back().name;
  return detail::find_target(forced).name;
}

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const auto& target : detail::targets()) names.push_back(target.name);
  return names;
}

}  // namespace heston_rg
