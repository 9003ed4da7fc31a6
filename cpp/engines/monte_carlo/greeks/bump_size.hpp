// Chooses the step of each finite difference. A pilot with wide bumps measures the truncation
// error, which sets the step, and the error that remains is added to the Greek's bias.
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
