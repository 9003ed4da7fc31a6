#include "controls/exact_prices.hpp"

#include <algorithm>
#include <cmath>

#include "grids/grid.hpp"
#include "language/today.hpp"

namespace heston_rg::detail {

std::optional<ExactPrices> ExactPrices::of(const TermSheet& sheet,
                                           const std::optional<OptionStrip>& strip) {
  ExactPrices prices;
  prices.put_bounds_.resize(sheet.outputs);
  if (is_certain(sheet)) {
    prices.certain_ = sheet;
    return prices;
  }
  if (!strip || strip->underlying.arithmetic || strip->reset) return std::nullopt;
  prices.continuous_ = strip->underlying.sum.density > 0;
  const KnownMeans::Index underlying = prices.options_.add_underlying(strip->underlying);
  for (std::size_t i = 0; i < sheet.outputs; ++i) {
    const auto [line, legs] = legs_of(strip->payoffs[i], -1);
    prices.options_.add_line(i, underlying, line);
    for (const Leg& leg : legs) {
      prices.options_.add_put(i, underlying, leg);
      prices.put_bounds_[i] +=
          std::max(std::abs(leg.line.intercept), std::abs(leg.line.at(leg.strike)));
    }
  }
  return prices;
}

Means ExactPrices::under(const Law& law, double elapsed) const {
  Means prices = options_.under(law, elapsed, put_bounds_.size());
  if (!certain_) return prices;
  const PerNode<double> values = values_today(certain_->graph, law.dynamics());
  for (const Event& event : certain_->events) {
    const double discount = event.date > 0 ? law.discount(aged(event.date, elapsed)) : 1;
    for (std::size_t i = 0; i < prices.values.size(); ++i) {
      prices.values[i] += discount * values[entry(event.amounts, i)];
    }
  }
  return prices;
}

}  // namespace heston_rg::detail
