// The kernel and the grid of simulate, which knows no payoff: puts at the last date stand in.
#pragma once

#include <memory>

#include "engines/monte_carlo/walk/valuation.hpp"
#include "heston_rg/method.hpp"

namespace heston_rg::detail {

/// The bias that a put may have: well below its sampling error on this many paths.
double allowed_put_bias(const Valuation& valuation, double paths);

/// The first n, by doubling, at which the bias of puts at the last date is below `error`.
int n_for_puts(const std::shared_ptr<const Valuation>& valuation, const Method& method,
               double error);

/// For several assets, whose joint law has no transform: a rule from measured biases.
int n_for_joint_law(const Valuation& valuation, double paths);

}  // namespace heston_rg::detail
