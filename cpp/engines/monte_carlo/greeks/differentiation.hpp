// Which derivatives a backward sweep gives. The rest are bumped.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// The change of an input over which a price may bend, given that input's wide bump. It is below
/// the input's scale where a date comes early, or a density has a narrow peak.
double bend_scale(const Derivative& bump, const Valuation& valuation);

/// Marks those whose derivative along each path has the right mean and a modest variance, and gives
/// them a short step. The valuation is one for Greeks.
std::vector<Derivative> choose_adjoints(const Request& request, const Valuation& valuation,
                                        std::vector<Derivative> derivatives);

/// A bump of the variance can make a drawn integral jump, and not every exact step can be swept.
bool suits_drawn_integral(const Valuation& valuation);

}  // namespace heston_rg::detail
