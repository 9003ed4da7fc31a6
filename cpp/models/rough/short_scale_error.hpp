// The error that a fitted kernel leaves on contracts that feel shorter times than any put shows.
#pragma once

#include <optional>
#include <vector>

#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"
#include "models/rough/short_scales.hpp"

namespace heston_rg::detail {

/// It is the share of the short-time behaviour that the kernel misses, times the change of the
/// contract's own value per unit of that share, which is measured on the grid n.
class ShortScaleError {
 public:
  ShortScaleError(const RunSetup& setup, Scheduler& scheduler, int n);

  [[nodiscard]] double of(std::size_t output, int nodes) const;
  /// By any output. Steps must then be short enough for the fastest node.
  [[nodiscard]] bool is_felt() const;

 private:
  [[nodiscard]] double missed_share(const ShortScale& scale, int nodes) const;

  double hurst_;
  double horizon_;
  std::vector<std::optional<ShortScale>> scales_;  // This and the next per output.
  std::vector<double> sensitivities_;
};

}  // namespace heston_rg::detail
