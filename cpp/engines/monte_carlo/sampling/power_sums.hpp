// The moments of a sample, in a form that merges by addition.
#pragma once

#include <array>

#include "engines/monte_carlo/walk/evaluator.hpp"

namespace heston_rg::detail {

/// Sums of the first four powers of values about a centre. The last entry sums, over the blocks of
/// paths, the square of a block's sum over its size.
struct PowerSums {
  double count{};
  std::array<double, Coefficients::powers> sums{};

  PowerSums& operator+=(const PowerSums& other);
  [[nodiscard]] double mean() const { return sums[0] / count; }
  [[nodiscard]] double variance() const;
  /// The count times the variance of the mean, estimated from this many independent blocks.
  [[nodiscard]] double variance_by_blocks(double blocks) const;
  /// The count over the kurtosis: about how many values make up the variance.
  [[nodiscard]] double effective_count() const;
  /// The typical size of the values that make up the variance.
  [[nodiscard]] double tail() const;
  /// The sums of the same values, each multiplied by weight.
  [[nodiscard]] PowerSums times(double weight) const;
};

}  // namespace heston_rg::detail
