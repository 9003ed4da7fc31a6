// The choices of a Method that need no simulation.
#pragma once

#include "engines/monte_carlo/walk/valuation.hpp"
#include "heston_rg/method.hpp"

namespace heston_rg::detail {

/// Fills in every field but nu and n, with one scheme per factor. It refuses a method that cannot
/// be used on this valuation.
Method complete_method(Method method, const Valuation& valuation);

/// Whether the steps can sample their integrated variance, given what the method has already fixed.
bool allows_drawn(const Method& method, const Valuation& valuation);

/// Whether the model has a transform, and the steps of this complete method have one too.
bool scheme_has_transform(const Method& method, const Process& process);

/// The number of kernel nodes that the method names, or else the fewest that leave at most this
/// error on a few puts. It is 1 for a model that needs no fitted kernel.
int nodes_for(const Method& method, const Valuation& valuation, double error);

Method with_grid(Method method, int nu, int n);

/// The method as the caller is shown it, with a single scheme if all factors have the same.
Method reported(Method method);

}  // namespace heston_rg::detail
