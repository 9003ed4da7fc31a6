// RoughHeston as a Process. It is simulated as the paper's multifactor model (section 4.4), whose
// kernel is the caller's or is fitted to the Hurst index.
#pragma once

#include "models/heston/process.hpp"

namespace heston_rg::detail {

class RoughProcess final : public HestonProcess, private KernelFit {
 public:
  using HestonProcess::HestonProcess;

  /// Null if the caller gave the kernel, or if H = 1/2 makes the model plain Heston.
  [[nodiscard]] const KernelFit* kernel_fit() const override;

 private:
  [[nodiscard]] Handles handles(AnyModel& copy, Scales scales) const override;
  [[nodiscard]] std::shared_ptr<const Process> with_parameters(AnyModel moved) const override;
  [[nodiscard]] std::shared_ptr<const Process> with_coefficients(
      SquareRootModel moved) const override;

  [[nodiscard]] std::shared_ptr<const Process> with_nodes(int nodes, double horizon,
                                                          double sigma_share) const override;
  [[nodiscard]] std::shared_ptr<const Process> as_simulated() const override {
    return with_coefficients(without_hurst(*coefficients()));
  }
  [[nodiscard]] int nodes_for(const Valuation& valuation, double error) const override;
  [[nodiscard]] std::unique_ptr<ErrorSource> error_source(Run& run) const override;
};

void check(Checks& checks, const Kernel& kernel);

/// Null if the checks refuse the model.
std::shared_ptr<const Process> process_of(Checks& checks, const RoughHeston& model);

}  // namespace heston_rg::detail
