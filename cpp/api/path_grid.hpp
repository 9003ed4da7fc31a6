// Chooses the accuracy and the grid for simulate. It has no payoff to judge them by, so it uses
// puts that expire on the last date.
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

/// Several assets and a leverage have no transform, so their n follows a rule from measured biases.
int n_by_rule(const Valuation& valuation, double paths);

}  // namespace heston_rg::detail
