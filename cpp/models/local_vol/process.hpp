// StochasticLocalVol as a Process. Its variance and its market are those of the Heston model within
// it. It has no transform, and its returns depend on the level of the spot.
#pragma once

#include "process/generator.hpp"
#include "process/leverage.hpp"
#include "process/process.hpp"

namespace heston_rg::detail {

class LeveredProcess final : public Process, private Generator {
 public:
  LeveredProcess(std::shared_ptr<const Process> heston,
                 std::shared_ptr<const LeverageTable> leverage);

  [[nodiscard]] const Market& market() const override { return heston_->market(); }
  [[nodiscard]] double variance_today() const override { return heston_->variance_today(); }
  [[nodiscard]] double typical_variance(double date) const override;
  [[nodiscard]] std::shared_ptr<const Process> shifted(const Input& input,
                                                       double shift) const override;
  [[nodiscard]] std::unique_ptr<Steps> steps(const Simulation& simulation,
                                             const Term& term) const override;

  [[nodiscard]] bool has_single_precision() const override { return true; }
  [[nodiscard]] const SquareRootModel* square_root() const override {
    return heston_->square_root();
  }
  [[nodiscard]] const Generator* generator() const override { return this; }
  [[nodiscard]] const LeverageTable* leverage() const override { return leverage_.get(); }

  [[nodiscard]] std::vector<double> breaks(double horizon) const override;
  [[nodiscard]] std::vector<double> early_knots(double horizon) const override;
  [[nodiscard]] double fastest_rate(double horizon) const override {
    return heston_->fastest_rate(horizon);
  }
  [[nodiscard]] double resolving_n(double horizon) const override;
  void choose_scheme(Method& method, const Valuation& valuation) const override;
  [[nodiscard]] std::vector<std::string> parameter_names() const override {
    return heston_->parameter_names();
  }
  [[nodiscard]] double parameter_scale(const Input& input, double horizon) const override {
    return heston_->parameter_scale(input, horizon);
  }
  /// Those of the Heston model, and then the logs of the leverage's spots and values.
  [[nodiscard]] std::vector<double> numbers() const override;

 private:
  [[nodiscard]] const SquareRoot& variance() const override { return square_root()->factors[0]; }
  [[nodiscard]] double log_moment(double power, double date) const override;
  /// The leverage over a time, at a few log spots around the forward at its end.
  [[nodiscard]] std::vector<double> near_forward(double start, double end, double width) const;

  std::shared_ptr<const Process> heston_;
  std::shared_ptr<const LeverageTable> leverage_;
  // Today and at each later time of the table: the mean integral of v, and of L^2 v at the forward.
  std::vector<double> plain_variances_{0.0};
  std::vector<double> levered_variances_{0.0};
};

void check(Checks& checks, const Leverage& leverage);

/// The table of a leverage over a Heston model, or null if the checks have refused either.
std::shared_ptr<const LeverageTable> leverage_over(Checks& checks, const Leverage& leverage,
                                                   const Process* heston);

/// The process of a model, or null if the checks refuse it.
std::shared_ptr<const Process> process_of(Checks& checks, const StochasticLocalVol& model);

}  // namespace heston_rg::detail
