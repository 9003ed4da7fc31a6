// How far a sum of exponentials moves prices from those of the rough model. It is judged by puts on
// the returns over the whole life, its first third, and a last period as short as the contract's.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"
#include "heston_rg/method.hpp"

namespace heston_rg::detail {

/// The puts measure the error on returns over at least this share of the contract's life.
/// ShortScaleError covers shorter returns.
inline constexpr double long_period_share = 1.0 / 16;

class KernelError {
 public:
  /// `accuracy` is relative to the spot's typical move.
  KernelError(const Valuation& valuation, double accuracy);

  /// The largest change of the puts under this model's kernel, over the spot's typical move.
  [[nodiscard]] double of(const SquareRootModel& fitted) const;

 private:
  [[nodiscard]] std::vector<double> puts(const SquareRootModel& model) const;

  std::vector<std::pair<double, double>> periods_;  // The start and end of each put's return.
  double accuracy_;
  std::vector<double> rough_puts_;
};

/// The fewest nodes that price those puts to within `error`.
int nodes_for_puts(const Valuation& valuation, double error);

}  // namespace heston_rg::detail
