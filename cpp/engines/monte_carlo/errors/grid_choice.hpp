// Which grid to run on, and what the pilot should measure next. All functions here are pure.
#pragma once

#include <optional>
#include <vector>

#include "engines/monte_carlo/errors/measurements.hpp"

namespace heston_rg::detail {

/// The coarsest grid that the planner tries.
int first_n(int nu);

/// An n at which a step is short beside the time scales of the variance.
int natural_n(const Valuation& valuation);

/// What is known on one grid, where the bias must be sampled. Measuring it well costs paths, and so
/// does a finer grid that makes the measurement matter less: the choice weighs one against the
/// other.
struct GridEvidence {
  SampledBias bias{};
  Statistics estimator{};  ///< From its pilot on that grid.
  std::vector<double> tolerances{};
  std::vector<double> fixed_bias{};
  double quantile{};
  int most_n{};
};

struct GridChoice {
  int n{};
  double work{};  ///< Infinite if the bias leaves no room on any grid within reach.
};

/// The cheapest of the grids to which the measurement may be carried, were its errors `shrink`
/// times what they are.
GridChoice cheapest_grid(const GridEvidence& evidence, double shrink = 1);

/// Whether the bias is surely too large even on the finest of those grids.
bool too_coarse(const GridEvidence& evidence);

/// The least work of the measurement and the price together, were there no bias at all.
double least_work(const GridEvidence& evidence);

/// Standard errors for the bias terms that are just enough to check the next grid against.
std::vector<double> first_errors(const GridEvidence& evidence);

/// Smaller ones, if reaching them should save more work than it takes.
std::optional<std::vector<double>> errors_worth_reaching(const GridEvidence& evidence);

/// The grid to measure next, if this one does not settle the choice.
int next_n(const GridEvidence& evidence);

/// The verdict on a grid whose bias was computed.
struct GridVerdict {
  bool fits{};
  bool unreliable{};  ///< The transforms could not be inverted well enough.
  bool unknown{};     ///< They gave no number at all.
  int next_n{};       ///< To try if it does not fit.
};

GridVerdict judge_grid(const ComputedBias& bias, const std::vector<double>& tolerances, int nu,
                       int n);

}  // namespace heston_rg::detail
