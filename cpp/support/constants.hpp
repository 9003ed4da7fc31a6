// Limits of doubles that several files use.
#pragma once

#include <limits>

namespace heston_rg::detail {

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double epsilon = std::numeric_limits<double>::epsilon();

}  // namespace heston_rg::detail
