// MultiAsset as a Process.
#pragma once

#include "models/heston/process.hpp"
#include "process/leverage.hpp"

namespace heston_rg::detail {

class MultiAssetProcess final : public HestonProcess {
 public:
  /// The leverage of each asset, or null for one that has none.
  using Leverages = std::vector<std::shared_ptr<const LeverageTable>>;

  MultiAssetProcess(std::shared_ptr<const AnyModel> model,
                    std::shared_ptr<const SquareRootModel> all, Leverages leverages);

  [[nodiscard]] const Market& market() const override { return most_volatile_->market(); }
  [[nodiscard]] double typical_variance(double date) const override {
    return most_volatile_->typical_variance(date);
  }
  [[nodiscard]] double typical_move(double date) const override {
    return most_volatile_->typical_move(date);
  }
  [[nodiscard]] std::shared_ptr<const Process> shifted(const Input& input,
                                                       double shift) const override;
  [[nodiscard]] std::unique_ptr<Steps> steps(const Simulation& simulation,
                                             const Term& term) const override;

  // One asset with a leverage takes these capabilities from all.
  [[nodiscard]] const detail::Transform* transform() const override {
    return has_leverage(*this) ? nullptr : HestonProcess::transform();
  }
  [[nodiscard]] bool is_conditionally_normal() const override { return !has_leverage(*this); }
  [[nodiscard]] bool scales_with_spot() const override { return !has_leverage(*this); }

  [[nodiscard]] std::vector<double> breaks(double horizon) const override;
  [[nodiscard]] std::vector<double> early_knots(double horizon) const override;
  [[nodiscard]] double resolving_n(double horizon) const override;
  [[nodiscard]] bool joint() const override { return true; }
  [[nodiscard]] std::size_t asset_count() const override { return assets_.size(); }
  [[nodiscard]] const Process& asset(std::size_t index) const override { return *assets_[index]; }
  [[nodiscard]] double correlation(std::size_t i, std::size_t j) const override {
    return coefficients()->correlation(i, j);
  }
  void choose_scheme(Method& method, const Valuation& valuation) const override;

 private:
  [[nodiscard]] Handles handles(AnyModel& copy, Scales scales) const override;
  [[nodiscard]] std::shared_ptr<const Process> with_parameters(AnyModel moved) const override;
  [[nodiscard]] std::shared_ptr<const Process> with_coefficients(
      SquareRootModel moved) const override;

  Leverages leverages_;
  // These only describe the single assets. They have no parameters, and must never be bumped.
  std::vector<std::shared_ptr<const Process>> assets_;
  const Process* most_volatile_;
};

/// Null if the checks refuse the model.
std::shared_ptr<const Process> process_of(Checks& checks, const MultiAsset& model);

}  // namespace heston_rg::detail
