// How far a sum of exponentials moves prices from those of the rough model, judged by puts on
// a few returns: over the whole life, its first third, and a last period as short as the
// contract's.
#pragma once

#include <vector>

#include "engine/portfolio.hpp"
#include "heston_rg/method.hpp"

namespace heston_rg::detail {

/// The share of tol that the kernel may take.
inline constexpr double kernel_share = 0.25;

/// Of the life. The puts gauge the error on returns down to this length, and ShortScaleError below.
inline constexpr double long_period_share = 1.0 / 16;

class KernelError {
 public:
  /// accuracy is relative to the spot's typical move.
  KernelError(const Portfolio& portfolio, double accuracy);

  /// The largest change of the puts under this model's kernel, over the spot's typical move.
  [[nodiscard]] double of(const Dynamics& fitted) const;

 private:
  [[nodiscard]] std::vector<double> puts(const Dynamics& dynamics) const;

  std::vector<std::pair<double, double>> periods_;  // Of the returns that the puts are on.
  double accuracy_;
  std::vector<double> rough_puts_;
};

/// The method's nodes, or else the fewest that price those puts to `error`; 1 if the model needs no
/// fit.
int nodes_for(const Method& method, const Portfolio& portfolio, double error);

}  // namespace heston_rg::detail
