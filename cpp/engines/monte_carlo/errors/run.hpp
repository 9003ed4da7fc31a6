// The state of one run of the accuracy loop on a simulation. Its sources of error share it.
#pragma once

#include "engines/monte_carlo/errors/design.hpp"

namespace heston_rg::detail {

struct Run {
  RunSetup setup{};
  Scheduler* scheduler{};
  /// Empty until a grid is chosen, and after a refinement that makes the choice void.
  std::optional<Sample> sample{};

  std::optional<Design> design{};          ///< Set if the sample measures the bias of its grid.
  std::vector<double> computed_bias{};     ///< Set if transforms give it instead.
  std::vector<double> signed_bias{};       ///< Its part that is not the inversions' error.
  std::vector<double> inversion_errors{};  ///< How well they give it.

  std::vector<double> kernel_errors{};  ///< Empty unless the model is rough.
  /// For a computed bias: the prices under the fitted kernel.
  std::optional<Expectations> under_kernel{};
  int least_n{};          ///< A coarser grid could not measure the bias under that kernel.
  bool may_round = true;  ///< False once single precision has proved too coarse.

  [[nodiscard]] bool has_paths() const { return sample && sample->statistics().started(); }
  /// The half-widths to plan for with this estimator.
  [[nodiscard]] std::vector<double> tolerances(const Statistics& estimator) const {
    std::vector<double> fixed = setup.bump_errors;
    for (std::size_t o = 0; o < kernel_errors.size(); ++o) fixed[o] += kernel_errors[o];
    return reachable_tolerances(setup.goal, estimator, fixed);
  }

  void discard_grid() {
    sample.reset();
    design.reset();
    computed_bias.clear();
    signed_bias.clear();
    inversion_errors.clear();
  }
};

}  // namespace heston_rg::detail
