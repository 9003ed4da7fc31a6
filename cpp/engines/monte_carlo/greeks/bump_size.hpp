// A small run with wide bumps gauges each finite difference's truncation error, which sets its step
// and joins its bias.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/scheduler.hpp"

namespace heston_rg::detail {

struct FittedSteps {
  std::vector<Derivative> derivatives{};
  std::vector<double> truncation_errors{};  ///< Per output.
};

/// Shortens each step as far as its tolerance asks. Delta and gamma, if both are given, come first.
FittedSteps fit_steps(const Request& request, Scheduler& scheduler,
                      std::vector<Derivative> derivatives);

}  // namespace heston_rg::detail
