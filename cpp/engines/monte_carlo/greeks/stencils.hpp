// The finite difference of each Greek, at a wide step that the truncation pilot then shortens.
#pragma once

#include <optional>

#include "engines/monte_carlo/greeks/derivative.hpp"
#include "heston_rg/method.hpp"

namespace heston_rg::detail {

/// Of an input's scale: wide enough for a small sample to show the truncation error.
inline constexpr double wide_bump = 0.15;

/// Of the first contract, which has this program. One-sided on or next to a kink.
Derivative by_spot(const Valuation& valuation, const Program& program, std::size_t asset);
/// A gamma, from two deltas that may be the same.
Derivative by_two_spots(Derivative first, const Derivative& second);
Derivative by_time(const Valuation& valuation);
Derivative by_rate(const Valuation& valuation);
Derivative by_volatility(const Valuation& valuation, std::size_t asset);
/// Central if the model allows it, and else towards the inside of the parameter's range.
Derivative by_parameter(const Valuation& valuation, const Method& method, const Input& input);

/// The same, but nothing for one that can move neither way.
std::optional<Derivative> by_free_parameter(const Valuation& valuation, const Method& method,
                                            const Input& input);

}  // namespace heston_rg::detail
