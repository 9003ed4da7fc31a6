// The finite difference of each Greek, at a wide step that bump_size then shortens.
#pragma once

#include <optional>

#include "engines/monte_carlo/greeks/derivative.hpp"
#include "heston_rg/method.hpp"

namespace heston_rg::detail {

/// The first step of a bump, as a share of the input's scale. It is wide enough for a small sample
/// to show the truncation error.
inline constexpr double wide_bump = 0.15;

/// The delta of the first contract, whose program this is. It is one-sided on or next to a kink.
Derivative by_spot(const Valuation& valuation, const Program& program, std::size_t asset);
/// A gamma, a vanna or a volga, from two first derivatives that may be the same.
Derivative by_both(Derivative first, const Derivative& second);
Derivative by_time(const Valuation& valuation);
Derivative by_rate(const Valuation& valuation);
Derivative by_volatility(const Valuation& valuation, std::size_t asset);
/// Along a course, with the step of the input that it is like.
Derivative by_course(const Valuation& valuation, const Program& program, const Input& input);
/// The difference is central if the model allows it, and otherwise points into the parameter's
/// range.
Derivative by_parameter(const Valuation& valuation, const Method& method, const Input& input);

/// The same, but it returns nothing for a parameter that can move neither way, instead of refusing.
std::optional<Derivative> by_free_parameter(const Valuation& valuation, const Method& method,
                                            const Input& input);

}  // namespace heston_rg::detail
