// What the pilot found, as plain values. Lists of numbers have one entry per output.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engines/monte_carlo/errors/bias_model.hpp"
#include "engines/monte_carlo/sampling/sample.hpp"

namespace heston_rg::detail {

/// From the transforms of the scheme and of the model; 0 for outputs that have none.
struct ComputedBias {
  std::vector<double> errors{};            ///< Of the estimator's mean, in size.
  std::vector<double> kernel_errors{};     ///< The part that no grid removes.
  std::vector<double> inversion_errors{};  ///< How well `errors` is known.
};

/// One estimator that the run might use.
struct Candidate {
  int nu = 1;
  int n{};
  Statistics statistics{};
  std::optional<SampledBias> sampled_bias{};
  std::optional<ComputedBias> computed_bias{};
  std::optional<std::vector<double>> level_bias{};  ///< What its own last term shows.
  bool bias_confirmed = true;  ///< False if it was sampled on too few or too coarse grids.
  /// The fitted estimator, with the paths behind `statistics`. The run adds to them.
  std::shared_ptr<const Sample> sample{};
};

struct Measurements {
  Goal goal{};
  /// What no grid removes: a finite difference's truncation, and a gauged error of the kernel.
  std::vector<double> fixed_bias{};
  std::vector<Candidate> candidates{};  ///< By rising nu. If several, each has had a first round.
};

}  // namespace heston_rg::detail
