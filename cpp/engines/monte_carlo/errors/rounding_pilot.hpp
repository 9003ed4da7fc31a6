// Single precision is over twice as fast. Whether its rounding matters is measured: the same few
// paths are computed in both precisions, and their mean difference joins the bias.
#pragma once

#include <optional>
#include <vector>

#include "engines/monte_carlo/errors/pilot_setup.hpp"

namespace heston_rg::detail {

/// Per output, a bound on the bias that single precision adds under this method. Nothing if that is
/// no small share of the tolerance, or if a program does not allow it.
std::optional<std::vector<double>> rounding_bias(const PilotSetup& setup, Method method);

}  // namespace heston_rg::detail
