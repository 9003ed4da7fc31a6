// What a model takes from the market: an asset's spot, its curves and its dividends.
#pragma once

#include <vector>

#include "heston_rg/models.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {

inline constexpr double max_rate = 2;

/// A deterministic rate with constant forwards: forwards[i] holds until ends[i], and the last one
/// holds for ever.
struct ForwardCurve {
  std::vector<double> ends{};
  std::vector<double> forwards{0.0};

  [[nodiscard]] double integral(double t) const;
  /// This curve plus a multiple of another.
  [[nodiscard]] ForwardCurve plus(double weight, const ForwardCurve& other) const;

  bool operator==(const ForwardCurve&) const = default;
};

struct Market {
  double spot{};
  ForwardCurve rate{};  ///< Zero under a random rate, which the model simulates.
  ForwardCurve dividend{};
  /// A model's paths ignore these, and the contract's program subtracts them from the spot.
  CashDividends cash_dividends{};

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
