#include <cstdlib>
#include <string>
#include <vector>

#include "heston_rg/heston_rg.hpp"
#include "simd/kernels.hpp"
#include "simd/x86_features.hpp"
#include "support/check.hpp"
#include "support/immortal.hpp"

namespace heston_rg {
namespace detail {

// clang-format off
namespace baseline { const Kernels& kernels(); }
namespace baseline_single { const Kernels& kernels(); }
#ifdef HESTON_RG_X86_TARGETS
namespace avx2 { const Kernels& kernels(); }
namespace avx2_single { const Kernels& kernels(); }
namespace avx512 { const Kernels& kernels(); }
namespace avx512_single { const Kernels& kernels(); }
#elif defined(HESTON_RG_ARM_TARGETS)
namespace neon { const Kernels& kernels(); }
namespace neon_single { const Kernels& kernels(); }
#endif
// clang-format on

namespace {

struct Target {
  Target(std::string isa, const Kernels& full, const Kernels& single)
      : name(std::move(isa)), by_precision{full, single, full} {
    by_precision.back().uniforms = single.widened_uniforms;
  }

  std::string name;
  std::array<Kernels, 3> by_precision;
};

const std::vector<Target>& targets() {
  static const auto& available = *immortal([] {
    std::vector<Target> found{{"baseline", baseline::kernels(), baseline_single::kernels()}};
#ifdef HESTON_RG_X86_TARGETS
    if (!runs_avx2()) return found;
    found.emplace_back("avx2", avx2::kernels(), avx2_single::kernels());
    if (runs_avx512()) found.emplace_back("avx512", avx512::kernels(), avx512_single::kernels());
#elif defined(HESTON_RG_ARM_TARGETS)
    found.emplace_back("neon", neon::kernels(), neon_single::kernels());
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

const Kernels& kernels_for(std::string_view name, Precision precision) {
  return find_target(name).by_precision[static_cast<std::size_t>(precision)];
}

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
