// Prices of puts from the transform of the log of their underlying.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "process/log_sum.hpp"

namespace heston_rg::detail {

enum class PutPayoff : std::uint8_t {
  vanilla,  ///< (K - exp(Z))+
  cash,     ///< 1 if exp(Z) < K
  asset,    ///< exp(Z) if exp(Z) < K
};

struct PutPrices {
  std::vector<double> values{};
  /// Estimated bounds, which exceed the request if it could not be met.
  std::vector<double> errors{};
  /// The change of each value under each nearby transform, by strike and then by transform. It is
  /// of first order in the difference of the transforms' logs.
  std::vector<double> changes{};
};

/// E[D payoff] for each strike, to `accuracy` times the payoff's bound (K, or 1 for cash).
/// A strike of 0 or less is worth 0. The transform is read only where 0 <= Re z <= 1, and once
/// for all strikes. It may be that of a signed measure (a correction term of the estimator): its
/// logarithm is then some smooth phase plus the principal log of what is left, and may be
/// -infinity. A transform that is not finite gives infinite errors. Pass the
/// jump_revivals of the same sum, or the integral may stop in a trough. Nearby transforms share its
/// discount.
PutPrices put_prices(const LogTransform& transform, PutPayoff payoff,
                     std::span<const double> strikes, double accuracy,
                     const std::optional<Revivals>& revivals = {},
                     std::span<const LogTransform> nearby = {});

}  // namespace heston_rg::detail
