// The prices of the programs that a transform gives without simulation.
#pragma once

#include <optional>
#include <vector>

#include "engines/fourier/known_means.hpp"

namespace heston_rg::detail {

class ExactPrices {
 public:
  /// Takes a sheet in canonical form, and what as_strip_sum makes of it. Empty if no transform
  /// gives its prices.
  static std::optional<ExactPrices> of(const TermSheet& sheet,
                                       const std::optional<StripSum>& options);

  /// The price of each output, once `elapsed` has passed.
  [[nodiscard]] Means under(const Law& law, const Process& process, double elapsed = 0) const;
  /// Per output, the most that the puts in it can pay.
  [[nodiscard]] const std::vector<double>& put_bounds() const { return put_bounds_; }
  /// Whether the underlying is a continuous average, whose transform solves an equation.
  [[nodiscard]] bool continuous() const { return continuous_; }

 private:
  void add(const OptionStrip& strip);

  KnownMeans options_;
  TermSheet certain_;
  std::vector<double> put_bounds_;
  bool continuous_{};
};

}  // namespace heston_rg::detail
