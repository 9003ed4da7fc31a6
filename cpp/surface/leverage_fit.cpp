#include "surface/leverage_fit.hpp"

#include <algorithm>

#include "engines/pde/grid/mesh_leverage.hpp"
#include "program/analysis/dividends.hpp"
#include "surface/conditional_variance.hpp"
#include "surface/forward_density.hpp"
#include "surface/pure_spot.hpp"

namespace heston_rg::detail {
namespace {

// A jump of the leverage at a dividend takes this share of its time.
constexpr double jump_length = 1e-7;

/// The log of the leverage on the density's mesh, at the ends and in the middles of its steps.
struct LogLeverage {
  std::vector<std::vector<double>> at_ends;
  std::vector<std::vector<double>> at_middles;
};

// Each step is tried with the mean variance that the last one suggests, and then taken with that of
// the trial.
LogLeverage follow_density(ForwardDensity& density, const SquareRoot& variance,
                           const LocalVol& local, std::span<const double> times) {
  const std::vector<double>& nodes = density.log_spots();
  const std::size_t count = nodes.size();
  ConditionalVariance conditional(nodes, variance.mean_integral(times.back()) / times.back());
  std::vector<double> now(count, conditional.bounded_log(variance.start));
  std::vector<double> rates(count);
  std::vector<double> next(count);
  std::vector<double> log_vols(count);
  std::vector<double> leverage(count);
  LogLeverage result;
  const auto add_end = [&](double time) {
    std::vector<double>& row = result.at_ends.emplace_back(count);
    local.logs_at(time, nodes, row);
    for (std::size_t i = 0; i < count; ++i) row[i] -= now[i] / 2;
  };
  add_end(0);
  for (std::size_t n = 1; n < times.size(); ++n) {
    const double length = times[n] - times[n - 1];
    local.logs_at(times[n] - length / 2, nodes, log_vols);
    conditional.set_step(length, log_vols);
    for (std::size_t i = 0; i < count; ++i)
      next[i] = now[i] + std::clamp(rates[i] * length, -1.0, 1.0);
    std::vector<double>& middle = result.at_middles.emplace_back(count);
    for (const bool is_trial : {true, false}) {
      for (std::size_t i = 0; i < count; ++i) {
        middle[i] = log_vols[i] - (now[i] + next[i]) / 4;
        leverage[i] = std::exp(middle[i]);
      }
      density.step(times[n - 1], times[n], leverage, is_trial);
      conditional.read(density.masses(), density.weighted_variances(), next);
    }
    for (std::size_t i = 0; i < count; ++i) {
      rates[i] = (next[i] - now[i]) / length;
      middle[i] = log_vols[i] - (now[i] + next[i]) / 4;
    }
    now = next;
    add_end(times[n]);
  }
  return result;
}

/// A line between the ends of a step lies above the exponential that they span, and misses its
/// bend. This moves the ends so that the mean square over each step is right on average.
std::vector<std::vector<double>> fitted_in_time(const LogLeverage& logs,
                                                std::span<const double> times) {
  std::vector<std::vector<double>> rows = logs.at_ends;
  for (std::size_t n = 0; n + 1 < times.size(); ++n) {
    const double length = times[n + 1] - times[n];
    const double first_share = length / (times[n + 1] - times[std::max<std::size_t>(n, 1) - 1]);
    const double last_share = length / (times[std::min(n + 2, times.size() - 1)] - times[n]);
    for (std::size_t i = 0; i < rows[n].size(); ++i) {
      const double first = logs.at_ends[n][i];
      const double last = logs.at_ends[n + 1][i];
      const double lack = (logs.at_middles[n][i] - (first + last) / 2) * 2 / 3 -
                          std::min((last - first) * (last - first), 1.0) / 12;
      rows[n][i] += first_share * lack;
      rows[n + 1][i] += last_share * lack;
    }
  }
  return rows;
}

/// The logs over today's spot of the table's spots. They are closest around today's.
std::vector<double> table_nodes(const LeverageNodes& nodes) {
  constexpr double spacing = 0.05;
  constexpr double reach = 8;  // In widths of the surface at the horizon.
  const LocalVol& local = *nodes.local;
  const double width = local.yearly_width * std::sqrt(local.expiries[0]) / 2;
  const double carry = nodes.heston->log_forward(nodes.horizon) - nodes.heston->log_forward(0);
  const double spread = local.yearly_width * std::sqrt(nodes.horizon);
  const auto cells = [&](double extent) {
    return static_cast<int>(std::asinh(std::min(extent, 12.0) / width) / spacing);
  };
  std::vector<double> logs;
  for (int i = -cells(reach * spread + std::max(-carry, 0.0)),
           last = cells(reach / 2 * spread + std::max(carry, 0.0));
       i <= last; ++i)
    logs.push_back(width * std::sinh(spacing * i));
  return logs;
}

/// The leverage of S at the table's spots, from the log of that of X on the mesh.
std::vector<double> table_row(std::span<const double> mesh, std::span<const double> row,
                              const PureSpot& pure, std::span<const double> spots,
                              std::span<const double> log_spots) {
  std::vector<double> values;
  values.reserve(spots.size());
  for (const double spot : spots) {
    const double above_floor = std::max(spot - pure.floor, least_leverage * spot);
    const double point =
        std::clamp(std::log(above_floor / (pure.forward - pure.floor)), mesh.front(), mesh.back());
    const pde::Stencil stencil =
        pde::polynomial_stencil(mesh, pde::window_around(mesh, {0, mesh.size()}, point, 4), point);
    double log_value = 0;
    for (std::size_t i = stencil.window.first; i < stencil.window.end(); ++i)
      log_value += stencil.of(0, i) * row[i];
    values.push_back(std::exp(log_value) * above_floor / spot);
  }
  // The lines between these nodes would lie above a convex leverage, by its bend over 12.
  std::vector<double> fitted = values;
  for (std::size_t j = 1; j + 1 < values.size(); ++j) {
    const double below = log_spots[j] - log_spots[j - 1];
    const double above = log_spots[j + 1] - log_spots[j];
    const double chord = (values[j - 1] * above + values[j + 1] * below) / (below + above);
    fitted[j] = std::max(values[j] - (chord - values[j]) / 6, values[j] / 2);
  }
  for (double& value : fitted) value = std::clamp(value, least_leverage, most_leverage);
  return fitted;
}

}  // namespace

Leverage fit_leverage(const Process& heston, const LocalVol& local, const LeverageNodes& nodes) {
  const SquareRoot& variance = square_root_of(heston).factors[0];
  const SquareRoot& usual = square_root_of(*nodes.heston).factors[0];
  const Market& market = heston.market();
  const std::vector<double>& dividends = market.cash_dividends.times;
  std::vector<double> times =
      density_steps(usual, *nodes.local, nodes.horizon, nodes.fineness.in_time, dividends);
  times.erase(std::lower_bound(times.begin() + 1, times.end() - 1, nodes.until) + 1, times.end());
  ForwardDensity density(variance, usual, *nodes.local, nodes.horizon, nodes.fineness.in_space);
  const std::vector<std::vector<double>> rows =
      fitted_in_time(follow_density(density, variance, local, times), times);

  const std::vector<double> log_spots = table_nodes(nodes);
  Leverage table;
  for (const double log_spot : log_spots) table.spots.push_back(market.spot * std::exp(log_spot));
  for (std::size_t n = 0; n < times.size(); ++n) {
    const auto paid = std::ranges::lower_bound(dividends, times[n] * (1 - dividend_rounding));
    const bool falls = paid != dividends.end() && *paid <= times[n] * (1 + dividend_rounding);
    for (const bool just_before : {true, false}) {
      if (just_before && !falls) continue;
      table.times.push_back(just_before ? std::lerp(times[n], times[n - 1], jump_length)
                                        : times[n]);
      table.values.push_back(
          table_row(density.log_spots(), rows[n],
                    PureSpot::at(market, local.expiries.back(), times[n], just_before), table.spots,
                    log_spots));
    }
  }
  return table;
}

std::vector<double> pure_vols(const Process& model, const LocalVol& local, Fineness fineness,
                              std::span<const double> log_strikes,
                              std::span<const double> maturities) {
  const SquareRoot& variance = square_root_of(model).factors[0];
  const double horizon = maturities.back();
  std::vector<double> further = model.market().cash_dividends.times;
  std::ranges::unique_copy(maturities, std::back_inserter(further));
  const std::vector<double> times =
      density_steps(variance, local, horizon, fineness.in_time, further);
  ForwardDensity density(variance, variance, local, horizon, fineness.in_space);
  const std::vector<double>& nodes = density.log_spots();
  pde::MeshLeverage on_mesh;
  std::vector<double> log_spots(nodes.size());
  std::vector<double> leverage(nodes.size());
  std::vector<double> vols;
  for (std::size_t n = 1; n < times.size(); ++n) {
    const PureSpot pure =
        PureSpot::at(model.market(), local.expiries.back(), (times[n - 1] + times[n]) / 2);
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      const double spot = pure.spot(nodes[i]);
      log_spots[i] = std::log(spot);
      leverage[i] = spot / std::max(spot - pure.floor, least_leverage * spot);
    }
    std::ranges::transform(leverage,
                           on_mesh.over(*model.leverage(), times[n - 1], times[n], log_spots, 0),
                           leverage.begin(), std::multiplies());
    density.step(times[n - 1], times[n], leverage);
    const auto due = static_cast<std::size_t>(
        std::ranges::upper_bound(maturities, times[n] * (1 + dividend_rounding)) -
        maturities.begin());
    if (due == vols.size()) continue;
    const std::vector<double> own =
        density.vols(times[n], log_strikes.subspan(vols.size(), due - vols.size()));
    vols.insert(vols.end(), own.begin(), own.end());
  }
  return vols;
}

}  // namespace heston_rg::detail
