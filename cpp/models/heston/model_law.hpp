// Expectations under the true law of a square-root model.
#pragma once

#include <memory>

#include "engines/fourier/law.hpp"
#include "models/heston/transform.hpp"

namespace heston_rg::detail {

/// What the law of the model and the law of its scheme share. The model must outlive it.
class SquareRootLaw : public Law {
 public:
  SquareRootLaw(const SquareRootModel& model, double accuracy) : Law(accuracy), model_(&model) {}

  [[nodiscard]] std::optional<Revivals> revivals(const LogSum& sum) const override {
    return jump_revivals(*model_, sum);
  }
  [[nodiscard]] const SquareRootModel& model() const { return *model_; }

 private:
  const SquareRootModel* model_;
};

class ModelLaw final : public SquareRootLaw {
 public:
  ModelLaw(const SquareRootModel& model, double accuracy);

  [[nodiscard]] LogTransform transform(const LogSum& sum) const override;
  [[nodiscard]] double spot(double date, double payment) const override;
  [[nodiscard]] double average_spot(double end, double payment) const override;
  [[nodiscard]] const Law& of_asset(std::size_t asset) const override {
    return assets_.empty() ? *this : *assets_[asset];
  }

 private:
  std::vector<std::unique_ptr<ModelLaw>> assets_;
};

}  // namespace heston_rg::detail
