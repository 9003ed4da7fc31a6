#include "engines/fourier/exact_prices.hpp"

#include <algorithm>
#include <cmath>

#include "paper/grid.hpp"
#include "program/analysis/today.hpp"

namespace heston_rg::detail {

std::optional<ExactPrices> ExactPrices::of(const TermSheet& sheet,
                                           const std::optional<StripSum>& options) {
  if (!options && !is_certain(sheet)) return std::nullopt;
  ExactPrices prices;
  prices.put_bounds_.resize(sheet.outputs);
  prices.certain_.events = mapped_events(options ? options->certain : sheet.events,
                                         copier(sheet.graph, prices.certain_.graph));
  if (!options) return prices;
  for (const OptionStrip& strip : options->strips) {
    if (!strip.has_transform()) return std::nullopt;
    prices.add(strip);
  }
  return prices;
}

void ExactPrices::add(const OptionStrip& strip) {
  continuous_ = continuous_ || strip.underlying.sum.density > 0;
  const KnownMeans::Index underlying = options_.add_underlying(strip.underlying);
  for (std::size_t i = 0; i < put_bounds_.size(); ++i) {
    const auto [line, legs] = legs_of(strip.payoffs[i], -1);
    options_.add_line(i, underlying, line);
    for (const Leg& leg : legs) {
      options_.add_put(i, underlying, leg);
      put_bounds_[i] += std::max(std::abs(leg.line.intercept), std::abs(leg.line.at(leg.strike)));
    }
  }
}

Means ExactPrices::under(const Law& law, const Process& process, double elapsed) const {
  Means prices = options_.under(law, process, elapsed, put_bounds_.size());
  const PerNode<double> values = values_today(certain_.graph, process);
  for (const Event& event : certain_.events) {
    const double discount = event.payment() > 0 ? law.discount(aged(event.payment(), elapsed)) : 1;
    for (std::size_t i = 0; i < prices.values.size(); ++i) {
      prices.values[i] += discount * values[entry(event.amounts, i)];
    }
  }
  return prices;
}

}  // namespace heston_rg::detail
