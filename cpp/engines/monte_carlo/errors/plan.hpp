// From the pilot's measurements to what the run does. All functions here are pure: they read no
// clock and draw no path.
#pragma once

#include <memory>
#include <vector>

#include "engines/monte_carlo/errors/measurements.hpp"

namespace heston_rg::detail {

struct Plan {
  Goal goal{};
  int nu{};
  int n{};
  /// The estimator, with the paths that the pilot has drawn for it. The run extends a copy.
  std::shared_ptr<const Sample> start{};
  Bias bias{};
  bool bias_confirmed{};
};

/// Chooses the candidate, and bounds the bias that it leaves.
Plan make_plan(const Measurements& measurements);

/// The standard errors that a candidate's sample aims at while it is being compared.
std::vector<double> trial_errors(const Measurements& measurements, const Candidate& candidate);

/// The work from a candidate's first round to the end of its run.
double work_left(const Measurements& measurements, const Candidate& candidate);

/// Whether the last candidate is the best so far, and so slow that the next nu might repay a pilot.
bool worth_trying_next_order(const Measurements& measurements);

}  // namespace heston_rg::detail
