// The spot in terms of a martingale X that starts at 1, after Buehler (2010):
//
//   S = (forward - floor) X + floor.
//
// The floor is the value of the cash dividends that are still to come until the last expiry, so S
// falls by exactly those amounts while X has no jumps. A surface is that of options on X. Later
// dividends lower the forward, and the surface takes them as proportional to the spot.
#pragma once

#include <cmath>

#include "market/market.hpp"

namespace heston_rg::detail {

struct PureSpot {
  double forward{};
  double floor{};

  /// A dividend at this very time counts as paid, unless it is `just_before`.
  static PureSpot at(const Market& market, double last_expiry, double time,
                     bool just_before = false);

  [[nodiscard]] double spot(double log_x) const {
    return (forward - floor) * std::exp(log_x) + floor;
  }
};

}  // namespace heston_rg::detail
