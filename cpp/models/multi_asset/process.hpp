// MultiAsset as a Process.
#pragma once

#include "models/heston/process.hpp"

namespace heston_rg::detail {

class MultiAssetProcess final : public HestonProcess {
 public:
  MultiAssetProcess(std::shared_ptr<const AnyModel> model,
                    std::shared_ptr<const SquareRootModel> all);

  [[nodiscard]] std::unique_ptr<Steps> steps(const Simulation& simulation,
                                             const Term& term) const override;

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

  // These only describe the single assets. They have no parameters, and must never be bumped.
  std::vector<std::unique_ptr<const HestonProcess>> assets_;
};

/// Null if the checks refuse the model.
std::shared_ptr<const Process> process_of(Checks& checks, const MultiAsset& model);

}  // namespace heston_rg::detail
