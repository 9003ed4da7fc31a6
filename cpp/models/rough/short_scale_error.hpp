// The error that a fitted kernel leaves on contracts that depend on shorter times than the puts of
// KernelError cover.
#pragma once

#include <optional>
#include <vector>

#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"
#include "models/rough/short_scales.hpp"

namespace heston_rg::detail {

/// The error is the share of the short-time behaviour that the kernel misses, times the change of
/// the contract's value per unit of that share. That change is measured on the grid n.
class ShortScaleError {
 public:
  ShortScaleError(const RunSetup& setup, Scheduler& scheduler, int n);

  [[nodiscard]] double of(std::size_t output, int nodes) const;
  /// Whether any output depends on short times. Steps must then resolve the fastest node.
  [[nodiscard]] bool is_felt() const;

 private:
  [[nodiscard]] double missed_share(const ShortScale& scale, int nodes) const;

  double hurst_;
  double horizon_;
  std::vector<std::optional<ShortScale>> scales_;  // Per output, as are the sensitivities.
  std::vector<double> sensitivities_;
};

}  // namespace heston_rg::detail
