#include "api/between_strikes.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <numeric>
#include <utility>

namespace heston_rg::detail {
namespace {

using ByStrike = std::map<double, const Estimate*>;

/// A lower bound on the price at a strike beyond `near`. Outside two points, a convex function lies
/// above the line through them.
double chord_beyond(const ByStrike::value_type& far, const ByStrike::value_type& near,
                    double strike) {
  return std::lerp(far.second->ci_high[0], near.second->ci_low[0],
                   (strike - far.first) / (near.first - far.first));
}

Estimate from_neighbours(const ByStrike& known, double strike) {
  const auto above = known.lower_bound(strike);
  if (above->first == strike) return *above->second;
  const auto below = std::prev(above);
  const auto on_chord = [&](const auto field) {
    return std::lerp((below->second->*field)[0], (above->second->*field)[0],
                     (strike - below->first) / (above->first - below->first));
  };
  const double high = on_chord(&Estimate::ci_high);
  double low = std::min(below->second->ci_low[0], above->second->ci_low[0]);
  if (below != known.begin()) low = std::max(low, chord_beyond(*std::prev(below), *below, strike));
  if (std::next(above) != known.end())
    low = std::max(low, chord_beyond(*std::next(above), *above, strike));
  low = std::min(low, on_chord(&Estimate::ci_low));

  Estimate estimate = *below->second;
  estimate.terms.clear();
  estimate.bounds.clear();
  estimate.converged = false;
  estimate.std_error = {on_chord(&Estimate::std_error)};
  const auto spanning = [&](double from, double to) {
    Estimate one = estimate;
    one.value = {std::midpoint(from, to)};
    one.ci_low = {from};
    one.ci_high = {to};
    if (one.bias) one.bias = std::vector{(to - from) / 2};
    return one;
  };
  Estimate whole = spanning(low, high);
  whole.bounds = {spanning(low, low), spanning(high, high)};
  return whole;
}

}  // namespace

std::vector<double> strikes_with_rights(const Contract& contract) {
  if (const auto* bermudan = std::get_if<Bermudan>(&contract)) return bermudan->strike;
  if (const auto* american = std::get_if<American>(&contract)) return american->strike;
  return {};
}

std::vector<std::size_t> bisecting_order(const std::vector<double>& strikes) {
  std::vector<std::size_t> rising(strikes.size());
  std::iota(rising.begin(), rising.end(), 0);
  if (rising.size() < 3) return rising;
  std::ranges::stable_sort(rising, {}, [&](std::size_t place) { return strikes[place]; });
  std::vector order{rising.front(), rising.back()};
  std::vector<std::pair<std::size_t, std::size_t>> gaps{{0, rising.size() - 1}};
  for (std::size_t next = 0; next < gaps.size(); ++next) {
    const auto [first, last] = gaps[next];
    if (last - first < 2) continue;
    const std::size_t middle = std::midpoint(first, last);
    order.push_back(rising[middle]);
    gaps.emplace_back(first, middle);
    gaps.emplace_back(middle, last);
  }
  return order;
}

std::vector<Estimate> with_gaps_filled(const std::vector<double>& strikes,
                                       const std::vector<std::optional<Estimate>>& priced) {
  ByStrike known;
  for (std::size_t i = 0; i < strikes.size(); ++i) {
    if (priced[i]) known[strikes[i]] = &*priced[i];
  }
  std::vector<Estimate> estimates;
  estimates.reserve(priced.size());
  for (std::size_t i = 0; i < priced.size(); ++i)
    estimates.push_back(priced[i] ? *priced[i] : from_neighbours(known, strikes[i]));
  return estimates;
}

}  // namespace heston_rg::detail
