#include "planning/stencils.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <stdexcept>

#include "planning/method.hpp"
#include "scenarios/bumps.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// Scales for a model that has next to no variance.
constexpr double least_move = 1e-4;
constexpr double least_volatility = 1e-3;
constexpr double same_date = 1e-13;        // Over the horizon, as in a grid.
constexpr double steps_to_first_date = 3;  // At least, so that no bump of time nears a date.
constexpr double same_level = 1e-13;       // Over the spot: they differ by rounding alone.
// Nearer to a kink than this share of the step, a central difference would be too short and noisy.
constexpr double kink_share = 0.1;
constexpr double one_sided_reach = 3;  // In steps.
// Steps to try near the edge of a parameter's range, over the wide one.
constexpr std::array<double, 3> edge_shrinks{1, 0.3, 0.01};

double first_after_today(const std::vector<double>& dates) {
  return *std::ranges::upper_bound(dates, same_date * dates.back());
}

}  // namespace

Derivative by_spot(const Portfolio& portfolio) {
  const Dynamics& dynamics = portfolio.dynamics();
  const auto move = [&](double date) {
    return dynamics.spot * std::clamp(std::sqrt(dynamics.typical_variance(date)), least_move, 1.0);
  };
  Derivative delta{.input = "spot", .scale = move(portfolio.horizon())};
  delta.step = wide_bump * delta.scale;
  const std::vector<SpotLevel>& levels = portfolio.profile(0).levels;
  const auto distance = [&](const SpotLevel& one) { return std::abs(dynamics.spot - one.level); };
  // A level that is watched today leaves a kink, which no difference may span.
  double nearest = kink_share * delta.step;
  for (const SpotLevel& one : levels) {
    if (one.first_date > 0 || distance(one) >= nearest) continue;
    nearest = distance(one);
    const bool on_it = nearest <= same_level * dynamics.spot;
    delta.side = on_it ? one.side : (dynamics.spot > one.level ? 1 : -1);
  }
  // Near one that is watched soon, the price bends sharply.
  const double reach = delta.side == 0 ? 1 : one_sided_reach;
  for (const SpotLevel& one : levels) {
    const double ahead = delta.side * (one.level - dynamics.spot);
    const bool behind = delta.side != 0 && ahead <= same_level * dynamics.spot;
    if (one.first_date == 0 && behind) continue;
    const double blur = one.first_date > 0 ? move(one.first_date) : 0;
    delta.step = std::min(delta.step, (distance(one) + blur) / (2 * reach));
  }
  return delta;
}

Derivative by_time(const Portfolio& portfolio) {
  double first = first_after_today(portfolio.dates());
  for (const ForwardCurve* curve : {&portfolio.dynamics().rate, &portfolio.dynamics().dividend}) {
    if (!curve->ends.empty()) first = std::min(first, curve->ends[0]);
  }
  return {.input = "time",
          .step = std::min(wide_bump * portfolio.horizon(), first / steps_to_first_date),
          .scale = portfolio.horizon()};
}

Derivative by_rate(const Portfolio& portfolio, const std::string& input) {
  const double move =
      std::clamp(typical_move(portfolio.dynamics(), portfolio.horizon()), least_move, 1.0);
  const double scale = move / portfolio.horizon();
  return {.input = input, .step = wide_bump * scale, .scale = scale};
}

Derivative by_volatility(const Portfolio& portfolio) {
  const double variance =
      portfolio.dynamics().typical_variance(portfolio.horizon()) / portfolio.horizon();
  const double scale = std::max(std::sqrt(variance), least_volatility);
  return {.input = "volatility", .step = wide_bump * scale, .scale = scale};
}

Derivative by_parameter(const Model& model, const Portfolio& portfolio, const Method& method,
                        const std::string& name) {
  const auto allowed = [&](double shift) {
    try {
      const Dynamics dynamics = bumped(model, name, shift).dynamics;
      for (std::size_t i = 0; i < dynamics.factors.size() && !method.scheme.empty(); ++i) {
        const bool nv = method.scheme[i % method.scheme.size()] == Scheme::nv;
        if (nv && !allows_nv(dynamics.factors[i], portfolio.horizon())) return false;
      }
      return true;
    } catch (const std::invalid_argument&) {
      return false;
    }
  };
  const double scale = parameter_scale(model, name, portfolio.horizon());
  for (const double shrink : edge_shrinks) {
    const double step = shrink * wide_bump * scale;
    if (allowed(step) && allowed(-step)) return {name, 1, step, 0, scale};
    if (shrink == 1) continue;
    for (const int side : {1, -1}) {
      if (allowed(3 * side * step)) return {name, 1, step, side, scale};
    }
  }
  refuse("each of params", "free to move one way within its range", "'" + name + "'");
}

}  // namespace heston_rg::detail
