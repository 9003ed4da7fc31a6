// The error of the time step for payoffs that have a transform. The transform of the scheme gives
// the mean of the estimator on any grid, so the bias is known without noise and before any path.
#pragma once

#include "accuracy/error_source.hpp"
#include "engines/monte_carlo/errors/run.hpp"

namespace heston_rg::detail {

class ComputedStepError final : public ErrorSource {
 public:
  explicit ComputedStepError(Run& run) : run_(&run) {}

  [[nodiscard]] std::string name() const override { return "computed time step"; }
  [[nodiscard]] std::vector<double> bound(double doubt) const override;
  [[nodiscard]] std::optional<Offer> next(const Budget& budget) const override;
  bool refine(const Budget& budget, Choices& choices) override;

 private:
  /// The run on another grid, with its bias. Empty if the transforms would take too long.
  [[nodiscard]] std::optional<Run> on_grid(int nu, int n, double most_work) const;
  /// The first grid of this order whose bias fits. Empty if its run would take more than most_work,
  /// or if the transforms fail.
  [[nodiscard]] std::optional<Run> search(int nu, double most_work) const;
  [[nodiscard]] std::optional<Run> cheaper_order() const;

  Run* run_;
};

/// The size of the error of an output's estimator, if `law` were what it simulates. Controls with
/// the model's means remove their own part of it.
double error_under(const Expectations& law, const RunSetup& setup, const Estimator& estimator,
                   std::size_t output);

}  // namespace heston_rg::detail
