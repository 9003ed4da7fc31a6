// What a model takes from the market: an asset's spot, its curves and its dividends.
#pragma once

#include <vector>

#include "heston_rg/models.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {

inline constexpr double max_rate = 2;

/// A deterministic rate: forwards[i] holds until ends[i], and the last for ever.
struct ForwardCurve {
  std::vector<double> ends{};
  std::vector<double> forwards{0.0};

  [[nodiscard]] double integral(double t) const;
};

struct Market {
  double spot{};
  ForwardCurve rate{};  ///< Zero under a random rate, which the model simulates.
  ForwardCurve dividend{};
  CashDividends cash_dividends{};  ///< A model's paths leave them out, and programs subtract them.

  /// The log of the spot, plus the integral of the rate less the dividend yield.
  [[nodiscard]] double log_forward(double t) const;

  /// Moves every forward rate.
  void shift_rate(double shift);
  /// Lets time pass. The nodes of the curves keep their places in the calendar.
  void age(double elapsed);
};

ForwardCurve forward_curve(const Rate& rate);
ForwardCurve forward_curve(const Dividend& dividend);

template <class OneAsset>
Market market_of(const OneAsset& model) {
  return {model.spot, forward_curve(model.rate), forward_curve(model.dividend),
          model.cash_dividends};
}

void check(Checks& checks, const Curve& curve);
void check(Checks& checks, const CashDividends& dividends);

}  // namespace heston_rg::detail
