// Chooses the kernel, nu and n, and bounds the bias that they leave. It goes by a cost model, and
// reads the clock only under max_seconds.
#pragma once

#include <optional>

#include "pricing/measured_bias.hpp"

namespace heston_rg::detail {

struct Plan {
  Estimator estimator;
  Bias bias;
};

/// The estimator for the caller's method, completed. known_bias, per output, is to be allowed for.
Plan make_plan(Run& run, std::vector<double> known_bias = {});

}  // namespace heston_rg::detail
