// What a call asks of its estimates, as plain values.
#pragma once

#include <cmath>
#include <optional>
#include <vector>

namespace heston_rg::detail {

inline constexpr double default_relative_tol = 1e-4;  ///< One basis point of the notional.

struct Goal {
  /// Per output: the caller's tol or the default one. With paths it only says what error is small.
  std::vector<double> tols{};
  std::vector<double> notionals{};  ///< Per output: the size of its contract, times Units::money.
  std::optional<double> paths{};
  double confidence = 0.95;
  double max_seconds = HUGE_VAL;

  /// The least tolerance over its notional.
  [[nodiscard]] double least_relative_tol() const;
};

}  // namespace heston_rg::detail
