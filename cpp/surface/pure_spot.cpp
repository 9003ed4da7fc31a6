#include "surface/pure_spot.hpp"

#include <algorithm>

#include "program/analysis/dividends.hpp"

namespace heston_rg::detail {

PureSpot PureSpot::at(const Market& market, double last_expiry, double time, bool just_before) {
  // Dividends that are worth more than the spot leave it this share.
  constexpr double least_share = 1e-3;
  double paid = 0;
  double due = 0;
  const auto& [times, amounts] = market.cash_dividends;
  const double paid_until = time * (1 + (just_before ? -dividend_rounding : dividend_rounding));
  for (std::size_t i = 0; i < times.size(); ++i) {
    const bool is_paid = times[i] <= paid_until;
    if (!is_paid && times[i] > last_expiry * (1 + dividend_rounding)) break;
    (is_paid ? paid : due) += amounts[i] * std::exp(-market.log_forward(times[i]));
  }
  const double gross = std::exp(market.log_forward(time));
  return {gross * (std::max(1 - paid - due, least_share) + due), gross * due};
}

}  // namespace heston_rg::detail
