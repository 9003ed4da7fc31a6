// The types of number in one compilation of the kernels.
#pragma once

#include <cstddef>
#include <cstdint>

#include "simd/compiler.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

#ifdef HESTON_RG_SINGLE
using Real = float;
using Bits = std::uint32_t;
#else
using Real = double;
using Bits = std::uint64_t;
#endif
using Size = std::size_t;

constexpr Size paths_per_word = 8 / sizeof(Real);
constexpr bool is_single = paths_per_word == 2;
constexpr int fraction_bits = is_single ? 23 : 52;

/// A constant that depends on the precision.
constexpr double by_precision(double full, double single) { return is_single ? single : full; }

}  // namespace heston_rg::detail::HESTON_RG_TARGET
