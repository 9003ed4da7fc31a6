// Chooses which Greeks come from a backward sweep. The rest are bumped.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// The change of an input over which a price may bend, given that input's wide bump. It is below
/// the input's scale where a date comes early, or a density has a narrow peak.
double bend_scale(const Derivative& bump, const Valuation& valuation);

/// Marks as adjoint each derivative whose pathwise estimate is unbiased and has a modest variance,
/// and gives it a short step. It also marks the gammas that are cheaper as differences of adjoint
/// deltas. The valuation must have been made for Greeks.
std::vector<Derivative> choose_adjoints(const Request& request, const Valuation& valuation,
                                        std::vector<Derivative> derivatives);

/// Whether these Greeks can be taken with a sampled integral. A bump of the variance can make such
/// an integral jump, and it needs the exact step, which cannot always be swept.
bool suits_drawn_integral(const Valuation& valuation);

}  // namespace heston_rg::detail
