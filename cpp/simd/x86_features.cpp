#include "simd/x86_features.hpp"

#ifdef _WIN32
#include <intrin.h>
#include <windows.h>

#include <array>
#include <cstddef>
#include <cstdint>
#endif

namespace heston_rg::detail {

#ifdef _WIN32

namespace {

// The leaves and bits are those of CPUID and XCR0 in Intel's Software Developer's Manual.
enum Register : std::size_t { eax, ebx, ecx, edx };
constexpr int basic_features = 1;
constexpr int extended_features = 7;

bool has_bits(int leaf, Register in, std::uint32_t bits) {
  std::array<int, 4> registers{};
  __cpuidex(registers.data(), 0, 0);
  if (registers[eax] < leaf) return false;
  __cpuidex(registers.data(), leaf, 0);
  return (static_cast<std::uint32_t>(registers[in]) & bits) == bits;
}

bool saves(std::uint64_t states) { return (GetEnabledXStateFeatures() & states) == states; }

}  // namespace

bool runs_avx2() {
  constexpr std::uint64_t ymm_state = 1U << 2U;
  constexpr std::uint32_t fma = 1U << 12U;
  constexpr std::uint32_t bmi1_avx2_bmi2 =
      1U << 3U | 1U << 5U | 1U << 8U;  // MSVC may use all three.
  return saves(ymm_state) && has_bits(basic_features, ecx, fma) &&
         has_bits(extended_features, ebx, bmi1_avx2_bmi2);
}

bool runs_avx512() {
  constexpr std::uint64_t mask_and_zmm_states = 7U << 5U;
  constexpr std::uint32_t f_dq_cd_bw_vl = 1U << 16U | 1U << 17U | 1U << 28U | 1U << 30U | 1U << 31U;
  return saves(mask_and_zmm_states) && has_bits(extended_features, ebx, f_dq_cd_bw_vl);
}

#else

bool runs_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }

bool runs_avx512() {
  return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
         __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512bw") &&
         __builtin_cpu_supports("avx512vl");
}

#endif

}  // namespace heston_rg::detail
