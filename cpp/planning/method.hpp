// The choices of a Method that need no simulation.
#pragma once

#include "engine/portfolio.hpp"
#include "heston_rg/method.hpp"

namespace heston_rg::detail {

/// Fills in all but nu and n, with one scheme per factor, and refuses what the portfolio cannot
/// take.
Method complete_method(Method method, const Portfolio& portfolio);

/// Whether Ninomiya-Victoir is defined for a factor until the horizon.
bool allows_nv(const SquareRoot& factor, double horizon);

/// Whether a step can draw its integral, under this model and with all that the method names.
bool allows_drawn(const Method& method, const Portfolio& portfolio);

/// False for steps that are not affine: Bernoulli's, the matched one, and with a drawn integral.
bool scheme_has_transform(const Method& method);

Method with_grid(Method method, int nu, int n);

/// As reported to the caller: one scheme if all factors have the same.
Method reported(Method method);

}  // namespace heston_rg::detail
