// Heston and MultiHeston as a Process. The rough model and MultiAsset extend this class, since they
// are made of the same factors.
#pragma once

#include "process/capabilities.hpp"
#include "process/generator.hpp"
#include "process/parameters.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

class HestonProcess : public Process, private Transform, private Generator {
 public:
  /// Takes the model as the caller gave it, already checked, and its coefficients.
  HestonProcess(std::shared_ptr<const AnyModel> parameters,
                std::shared_ptr<const SquareRootModel> coefficients)
      : parameters_(std::move(parameters)), model_(std::move(coefficients)) {}

  [[nodiscard]] const Market& market() const override { return *model_; }
  [[nodiscard]] double variance_today() const override;
  [[nodiscard]] double typical_variance(double date) const override {
    return model_->typical_variance(date);
  }
  [[nodiscard]] std::shared_ptr<const Process> shifted(const Input& input,
                                                       double shift) const override;
  [[nodiscard]] std::unique_ptr<Steps> steps(const Simulation& simulation,
                                             const Term& term) const override;

  [[nodiscard]] const Transform* transform() const override { return this; }
  [[nodiscard]] bool is_conditionally_normal() const override { return true; }
  [[nodiscard]] bool scales_with_spot() const override { return true; }
  [[nodiscard]] bool has_single_precision() const override { return true; }
  [[nodiscard]] const SquareRootModel* square_root() const override { return model_.get(); }
  [[nodiscard]] const Generator* generator() const override;

  [[nodiscard]] bool has_jumps() const override { return detail::has_jumps(*model_); }
  [[nodiscard]] bool has_random_rate() const override { return model_->random_rate.has_value(); }
  [[nodiscard]] std::size_t factor_count() const override { return processes_of(*model_).size(); }
  [[nodiscard]] std::vector<double> breaks(double horizon) const override {
    return model_->breaks(horizon);
  }
  [[nodiscard]] double typical_move(double date) const override {
    return detail::typical_move(*model_, date);
  }
  [[nodiscard]] double fastest_rate(double horizon) const override;
  void choose_scheme(Method& method, const Valuation& valuation) const override;
  [[nodiscard]] std::vector<std::string> parameter_names() const override;
  [[nodiscard]] double parameter_scale(const Input& input, double horizon) const override;
  [[nodiscard]] std::vector<double> numbers() const override;

 protected:
  [[nodiscard]] const std::shared_ptr<const AnyModel>& parameters() const { return parameters_; }
  [[nodiscard]] const std::shared_ptr<const SquareRootModel>& coefficients() const {
    return model_;
  }

  /// Handles to the named numbers of `copy`, which is a copy of the parameters.
  [[nodiscard]] virtual Handles handles(AnyModel& copy, Scales scales) const;
  /// A process of the same kind after some of those numbers have moved, or null if they have left
  /// their ranges.
  [[nodiscard]] virtual std::shared_ptr<const Process> with_parameters(AnyModel moved) const;
  /// A process of the same kind with other coefficients.
  [[nodiscard]] virtual std::shared_ptr<const Process> with_coefficients(
      SquareRootModel moved) const;

 private:
  [[nodiscard]] std::unique_ptr<const Law> law(double accuracy) const override;
  [[nodiscard]] bool has_scheme_law(const Method& method) const override;
  [[nodiscard]] std::unique_ptr<const Law> scheme_law(const Simulation& simulation,
                                                      const ModelVariant& variant,
                                                      const std::vector<TermKind>& kinds,
                                                      double accuracy) const override;
  [[nodiscard]] double scheme_cost(const Term& term) const override;

  [[nodiscard]] const SquareRoot& variance() const override { return model_->factors[0]; }
  [[nodiscard]] double log_moment(double power, double date) const override;

  std::shared_ptr<const AnyModel> parameters_;
  std::shared_ptr<const SquareRootModel> model_;
};

/// The process of a model, or null if the checks refuse it.
std::shared_ptr<const Process> process_of(Checks& checks, const Heston& model);
std::shared_ptr<const Process> process_of(Checks& checks, const MultiHeston& model);

}  // namespace heston_rg::detail
