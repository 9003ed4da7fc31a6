// What every estimator of a run shares, whatever its grid: the valuation with its variance
// reduction and its kernel, and what the model's transform says about it.
#pragma once

#include "engines/monte_carlo/errors/reachable.hpp"
#include "engines/monte_carlo/sampling/sample.hpp"

namespace heston_rg::detail {

/// Transforms get at least this much time, however short max_seconds is.
inline constexpr double least_transform_seconds = 0.04;

struct RunSetup {
  const Request* request{};
  ValuationSpec spec{};
  std::shared_ptr<const Valuation> valuation{};
  Method method{};  ///< Complete, except for nu and n.
  Goal goal{};
  double accuracy{};  ///< The accuracy to ask of transforms.
  Expectations model{};
  bool takes_model_means{};
  /// Whether transforms give the bias of every output. Otherwise it is measured on paths.
  bool computes_bias{};
  std::vector<double> bump_errors{};  ///< Per output: the error of a Greek's finite difference.

  /// Where the library chooses n, it takes the largest that gives the same grid.
  [[nodiscard]] std::shared_ptr<const Simulation> simulation(int nu, int n) const;
  [[nodiscard]] FitOptions fit_options(std::vector<double> betas = {},
                                       Purpose purpose = Purpose::price) const;
  /// Without betas, the pilot paths give them.
  [[nodiscard]] std::shared_ptr<const Estimator> fit(const std::vector<WeightedTerm>& terms,
                                                     std::vector<double> betas = {},
                                                     Purpose purpose = Purpose::price) const;
  /// The paper's estimator of order 2 nu on the grid n.
  [[nodiscard]] std::shared_ptr<const Estimator> fit(int nu, int n) const;
  /// The rows and prices that a computed bias needs of a law.
  [[nodiscard]] Wanted compared_means() const;
};

/// For the price, or for these derivatives with the errors of their finite differences.
RunSetup set_up_run(const Request& request, std::vector<Derivative> derivatives = {},
                    std::vector<double> bump_errors = {});

/// The same with another valuation, and the method completed for that.
RunSetup with_spec(RunSetup setup, ValuationSpec spec);

/// Inverts the model's transform for the means of the controls, and for prices to compare a
/// scheme's with.
RunSetup with_model_expectations(RunSetup setup, bool may_compute_bias);

/// What the request asks of each output of this valuation.
Goal goal_of(const Request& request, const Valuation& valuation);

}  // namespace heston_rg::detail
