#include "engines/monte_carlo/errors/bias_model.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "paper/discretisation.hpp"
#include "paper/grid.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

constexpr double full_order = 2;
constexpr double smooth_order = 1.5;  // What coarse grids show of the full order, at the least.
constexpr double reduced_order = 1;   // With continuous monitoring, or a kernel's memory.
constexpr double path_order = 0.5;    // That of a path's own fluctuations.
constexpr double order_step = 0.25;   // An order that was seen is rounded down to a multiple.
// Above this product of the step and a kernel's node, the step does not resolve the node.
constexpr double most_resolved_decay = 4;
// Order 6 has no terms after it, and its bias has parts that those of order 4 do not show.
constexpr double order_six_safety = 2;

/// Proportional to the bias of order `order` after nu - 1 boosts.
double error_weight(const Grid& grid, int nu, double n, double order) {
  return grid.error_weight(order) * std::pow(n, -order * (nu - 1));
}

/// Proportional to the terms' value.
double terms_weight(const SampledBias& sampled, double order) {
  return error_weight(Grid(sampled.dates, sampled.n), std::min(sampled.nu, 2), sampled.n, order);
}

double significant_part(const Statistics& terms, std::size_t output) {
  return std::abs(terms.values[output]) - significance * terms.errors[output];
}

}  // namespace

double joint_order(const Valuation& valuation) {
  if (!valuation.process().joint()) return full_order;
  double degrees = HUGE_VAL;
  for (const SquareRoot* factor : processes_of(square_root_of(valuation.process())))
    degrees = std::min(degrees, least_degrees(*factor, valuation.horizon()));
  const bool has_bridges = std::ranges::any_of(valuation.outputs(), [&](const Output& output) {
    return valuation.profile(output.contract).order < full_order;
  });
  return has_bridges ? path_order : std::min((1 + degrees) / 2, full_order);
}

bool has_full_order(const Valuation& valuation) {
  if (joint_order(valuation) < full_order) return false;
  return std::ranges::all_of(valuation.outputs(), [&](const Output& output) {
    return valuation.profile(output.contract).order >= full_order;
  });
}

double shortest_window_share(const Valuation& valuation) {
  double share = 1;
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    share = std::min(share, valuation.profile(c).shortest_window / valuation.horizon());
  }
  return share;
}

std::vector<TermKind> bias_terms(int nu) {
  if (nu == 1) return {TermKind::halved};
  return {TermKind::nested, TermKind::pair};
}

bool resolves_kernel(const Valuation& valuation, int n) {
  return !has_kernel(valuation.process()) ||
         std::ranges::max(square_root_of(valuation.process()).factors[0].kernel->nodes) *
                 valuation.horizon() / n <=
             most_resolved_decay;
}

std::vector<double> cautious_orders(const Valuation& valuation, int n) {
  double most = std::min(smooth_order, joint_order(valuation));
  if (has_kernel(valuation.process()))
    most = resolves_kernel(valuation, n) ? reduced_order : path_order;
  std::vector<double> orders;
  for (const Output& output : valuation.outputs()) {
    const bool smooth = valuation.profile(output.contract).order >= full_order;
    orders.push_back(smooth ? most : std::min(most, reduced_order));
  }
  return orders;
}

std::vector<double> bias_factors(const SampledBias& sampled, int n) {
  const Grid grid(sampled.dates, n);
  const auto window_steps = [&](int grid_n) { return std::ceil(sampled.window_share * grid_n); };
  std::map<double, double> by_order;
  std::vector<double> factors(sampled.applies.size());
  for (std::size_t o = 0; o < factors.size(); ++o) {
    if (!sampled.applies[o]) continue;
    const double order = sampled.orders[o];
    const auto [entry, fresh] = by_order.try_emplace(order);
    if (fresh) {
      // The terms are the bias on their grid, less the part that they leave.
      const double left = std::pow(sampled.nu == 1 ? 2 : sampled.n, -order);
      const double seen = terms_weight(sampled, order) * (1 - left);
      const double safety = sampled.nu == 3 ? order_six_safety : 1;
      const double window_fall = std::pow(window_steps(sampled.n) / window_steps(n), order);
      const double fall = std::max(error_weight(grid, sampled.nu, n, order) / seen,
                                   sampled.window_share < 1 ? window_fall / (1 - left) : 0);
      entry->second = safety * fall;
    }
    factors[o] = entry->second;
  }
  return factors;
}

Bias bias_at(const SampledBias& sampled, int n, double discount) {
  const Statistics& terms = sampled.terms;
  Bias bias{bias_factors(sampled, n), {}};
  bias.noise = bias.size;
  for (std::size_t o = 0; o < bias.size.size(); ++o) {
    const double seen = std::abs(terms.values[o]) - discount * terms.errors[o];
    bias.size[o] *= std::max(seen, sampled.floors[o]) + terms.constant_errors[o];
    bias.noise[o] *= terms.errors[o];
  }
  return bias;
}

SampledBias checked_against(SampledBias sampled, const SampledBias& coarser) {
  const double ratio = terms_weight(sampled, full_order) / terms_weight(coarser, full_order);
  for (std::size_t o = 0; o < sampled.floors.size(); ++o) {
    const double before = significant_part(coarser.terms, o);
    sampled.floors[o] = ratio * std::max(before, 0.0);
    if (before <= 0 || significant_part(sampled.terms, o) <= 0 || ratio >= 1) continue;
    const double fall = sampled.terms.values[o] / coarser.terms.values[o];
    if (fall < 0) continue;
    const double seen = full_order * std::log(fall) / std::log(ratio);
    if (seen >= sampled.orders[o]) continue;
    sampled.orders[o] = std::max(std::floor(seen / order_step) * order_step, path_order);
  }
  return sampled;
}

}  // namespace heston_rg::detail
