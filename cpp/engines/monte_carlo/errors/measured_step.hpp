// The error of the time step, where no transform gives it. The estimator holds a probe, and so the
// paths that give the price also measure its bias.
#pragma once

#include "accuracy/error_source.hpp"
#include "engines/monte_carlo/errors/run.hpp"

namespace heston_rg::detail {

class MeasuredStepError final : public ErrorSource {
 public:
  explicit MeasuredStepError(Run& run) : run_(&run) {}

  [[nodiscard]] std::string name() const override { return "measured time step"; }
  [[nodiscard]] std::vector<double> bound(double doubt) const override;
  [[nodiscard]] std::optional<Offer> next(const Budget& budget) const override;
  bool refine(const Budget& budget, Choices& choices) override;
  [[nodiscard]] bool is_trusted(const Budget& budget) const override;

 private:
  [[nodiscard]] bool must_refine(const Budget& budget) const;
  [[nodiscard]] Offer forecast(const Budget& budget) const;

  Run* run_;
};

}  // namespace heston_rg::detail
