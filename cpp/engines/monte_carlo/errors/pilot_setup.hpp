// What all measurements of a pilot share, whatever their grid: the valuation with its variance
// reduction and its kernel, and what the model's transform says of it.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "engines/monte_carlo/sampling/estimator.hpp"
#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

/// The share of max_seconds after which the pilot tries no further grid, kernel or order.
inline constexpr double pilot_time_share = 0.4;

/// At order 2, a halved term is three quarters of the bias that is left before it.
inline constexpr double extrapolated_weight = 4.0 / 3;

struct PilotSetup {
  const Request* request{};
  ValuationSpec spec{};
  std::shared_ptr<const Valuation> valuation{};
  Method method{};  ///< Complete, but for nu and n.
  Goal goal{};
  double accuracy{};  ///< To ask of transforms.
  Expectations model{};
  bool takes_model_means{};
  std::optional<Expectations> kernel{};  ///< Under the kernel that stands in for a rough one.
  std::vector<bool> computes_bias{};     ///< Per contract; else its bias is sampled.
  std::vector<double> fixed_bias{};      ///< Per output: what no grid removes.
  int least_n{};  ///< On a coarser grid the bias falls too slowly to be measured.

  [[nodiscard]] bool rough() const { return valuation->process().kernel_fit() != nullptr; }
  [[nodiscard]] bool is_computed(std::size_t output) const {
    return computes_bias[valuation->outputs()[output].contract];
  }
  [[nodiscard]] bool any_computed() const;
  [[nodiscard]] bool any_sampled() const;

  /// Where the planner chooses n, it is the largest that gives the same grid.
  [[nodiscard]] std::shared_ptr<const Simulation> simulation(int nu, int n) const;
  /// The base term on the grid n, and a halved term for each level. The last is extrapolated.
  [[nodiscard]] std::vector<WeightedTerm> levels(int n, int count) const;
  [[nodiscard]] FitOptions fit_options(std::vector<double> betas = {},
                                       Purpose purpose = Purpose::price) const;
  /// Without betas, the pilot paths give them.
  [[nodiscard]] std::shared_ptr<const Estimator> fit(const std::vector<WeightedTerm>& terms,
                                                     std::vector<double> betas = {},
                                                     Purpose purpose = Purpose::price) const;
  [[nodiscard]] std::shared_ptr<const Estimator> fit(int nu, int n,
                                                     std::vector<double> betas = {}) const;
  /// With the betas that the planner would have given it. Where it samples the bias, those are
  /// from its first grid.
  [[nodiscard]] std::shared_ptr<const Estimator> fit_alone(int nu, int n) const;
};

/// For the price, or for these derivatives with their truncation errors per output.
PilotSetup set_up_pilot(const Request& request, std::vector<Derivative> derivatives = {},
                        std::vector<double> truncation_errors = {});

/// The same with another valuation, and the method completed for that.
PilotSetup with_spec(PilotSetup setup, ValuationSpec spec);

/// Inverts the model's transform for the controls' means, and for prices to compare a scheme's
/// with.
PilotSetup with_model_expectations(PilotSetup setup, bool may_compute_bias = true);

/// What the request asks of each output of this valuation.
Goal goal_of(const Request& request, const Valuation& valuation);

}  // namespace heston_rg::detail
