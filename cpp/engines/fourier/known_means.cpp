#include "engines/fourier/known_means.hpp"

#include <cmath>

#include "execution/interrupt.hpp"
#include "paper/grid.hpp"

namespace heston_rg::detail {
namespace {

/// The underlying's sum once `elapsed` has passed. An average from today has then accrued at
/// today's spot.
LogSum aged(const Underlying& underlying, double elapsed, double spot) {
  LogSum sum = underlying.sum;
  sum.payment = detail::aged(sum.payment, elapsed);
  for (double& date : sum.dates) date = detail::aged(date, elapsed);
  sum.end = detail::aged(sum.end, elapsed);
  sum.shift += sum.density * elapsed * (underlying.arithmetic ? spot : std::log(spot));
  return sum;
}

double forward_of(const Law& law, const LogSum& sum, bool arithmetic) {
  const bool is_spot = sum.weights.size() == 1 && sum.weights[0] == 1 && sum.shift == 0;
  if (!arithmetic && !is_spot) return law.forward(sum);
  double total = sum.shift == 0 ? 0 : sum.shift * law.discount(sum.payment);
  if (sum.density > 0) total += sum.density * sum.end * law.average_spot(sum.end, sum.payment);
  for (std::size_t j = 0; j < sum.dates.size(); ++j) {
    total += sum.weights[j] * law.spot(sum.dates[j], sum.payment);
  }
  return total;
}

}  // namespace

KnownMeans::Index KnownMeans::add_underlying(Underlying underlying) {
  claims_.push_back({std::move(underlying)});
  return claims_.size() - 1;
}

void KnownMeans::add_line(std::size_t row, Index underlying, Line line) {
  if (line != Line{}) claims_[underlying].lines.push_back({row, line});
}

void KnownMeans::add_put(std::size_t row, Index underlying, const Leg& leg) {
  const auto add = [&](PutPayoff payoff, double weight) {
    if (weight == 0) return;
    PutClaims& puts = claims_[underlying].puts[static_cast<std::size_t>(payoff)];
    puts.rows.push_back(row);
    puts.strikes.push_back(leg.strike);
    puts.weights.push_back(weight);
  };
  if (leg.line.intercept == 0) return add(PutPayoff::asset, leg.line.slope);
  add(PutPayoff::vanilla, -leg.line.slope);
  if (!leg.is_vanilla()) add(PutPayoff::cash, leg.line.at(leg.strike));
}

void KnownMeans::add_power(std::size_t row, Index underlying, Complex power, double centre,
                           double weight) {
  claims_[underlying].powers.push_back({row, power, centre, weight});
}

Means KnownMeans::under(const Law& whole, const Process& process, double elapsed,
                        std::size_t rows) const {
  Means means{std::vector<double>(rows), std::vector<double>(rows)};
  for (const Claims& claims : claims_) {
    poll_interrupt();
    const std::size_t asset = claims.underlying.sum.asset;
    const Law& law = whole.of_asset(asset);
    const LogSum sum = aged(claims.underlying, elapsed, process.asset(asset).spot());
    std::optional<double> forward;
    std::optional<double> discount;
    for (const auto& [row, line] : claims.lines) {
      if (line.slope != 0 && !forward) forward = forward_of(law, sum, claims.underlying.arithmetic);
      if (line.intercept != 0 && !discount) discount = law.discount(sum.payment);
      if (line.slope != 0) means.values[row] += line.slope * *forward;
      if (line.intercept != 0) means.values[row] += line.intercept * *discount;
    }
    const LogTransform transform = claims.powers.empty() ? LogTransform() : law.transform(sum);
    for (const auto& [row, power, centre, weight] : claims.powers) {
      const Complex mean = weight * std::exp(transform(power) - power * centre);
      means.values[row] += mean.real();
      if (power.imag() != 0) means.values[row + 1] += mean.imag();
    }
    for (std::size_t payoff = 0; payoff < claims.puts.size(); ++payoff) {
      const PutClaims& puts = claims.puts[payoff];
      if (puts.rows.empty()) continue;
      const PutPrices prices = law.puts(sum, static_cast<PutPayoff>(payoff), puts.strikes);
      for (std::size_t i = 0; i < puts.rows.size(); ++i) {
        means.values[puts.rows[i]] += puts.weights[i] * prices.values[i];
        means.errors[puts.rows[i]] += std::abs(puts.weights[i]) * prices.errors[i];
      }
    }
  }
  return means;
}

double KnownMeans::Claims::transforms() const {
  auto count = static_cast<double>(powers.size());
  for (const PutClaims& strip : puts) count += strip.rows.empty() ? 0 : transforms_per_strip;
  return count;
}

double KnownMeans::stretches() const {
  constexpr double to_start = 20;
  double count = 0;
  for (const Claims& claims : claims_) {
    count +=
        claims.transforms() * (to_start + static_cast<double>(claims.underlying.sum.dates.size()));
  }
  return count;
}

double KnownMeans::transforms() const {
  double count = 0;
  for (const Claims& claims : claims_) {
    count += claims.transforms();
    if (claims.lines.empty()) continue;
    // The mean of a spot takes a transform up to its own date only.
    const auto dates = static_cast<double>(claims.underlying.sum.dates.size());
    count += claims.underlying.arithmetic ? dates / 2 : 2;
  }
  return count;
}

}  // namespace heston_rg::detail
