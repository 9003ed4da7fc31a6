// How a payoff grows on extreme paths, and the paths that then make up its mean.
#pragma once

#include <vector>

#include "process/square_root.hpp"

namespace heston_rg::detail {

/// The factor (S(end) / S(start))^power exp(variance_weight v(end)), where `start` is the end of
/// the period before.
struct TailPeriod {
  double end{};
  double power{};
  double variance_weight{};
  /// The leverage far out on the side to which the power points, where it is constant.
  double leverage = 1;

  bool operator==(const TailPeriod&) const = default;
};

/// The product of its periods' factors. It is empty for an asset that plays no part.
using AssetTail = std::vector<TailPeriod>;
/// The product over all assets.
using Tail = std::vector<AssetTail>;

/// The power of the spot's return at a time, times the leverage; 0 after the last period.
double power_at(const AssetTail& tail, double time);

/// The mean of an asset's tail X, and the measure with the density X / E[X]. Under that measure the
/// Brownian motion of a process y gains the drift (rho power + push) sqrt(y).
struct TailMoment {
  double log_mean{};                          ///< Infinite if the moment explodes.
  std::vector<double> starts{};               ///< The start of each short step, the latest first.
  std::vector<std::vector<double>> pushes{};  ///< Per process and step.

  [[nodiscard]] double push_at(std::size_t process, double time) const;
};

/// The moment of the tail raised to the power `multiple`. It solves a Riccati equation on about
/// this many steps.
TailMoment tail_moment(const SquareRootModel& asset, const AssetTail& tail, double multiple,
                       std::size_t steps);

/// Assets that move together act like a higher power of each. This is that power for one asset's
/// part of the tail. It is exact for identical assets, and 1 for an asset that no other reinforces.
double reinforcement(const SquareRootModel& model, const Tail& tail, std::size_t asset);

}  // namespace heston_rg::detail
