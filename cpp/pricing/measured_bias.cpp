#include "pricing/measured_bias.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {
namespace {

constexpr std::uint64_t bias_purpose = 1;
constexpr double least_order = 0.5;

std::vector<TermKind> next_terms(int nu) {
  if (nu == 1) return {TermKind::halved};
  return {TermKind::nested, TermKind::pair};
}

/// Lower than the order in the limit, which coarse grids may not show yet.
double cautious_order(const Simulation& job, const Output& output) {
  const Portfolio& portfolio = *job.portfolio;
  if (const auto& kernel = portfolio.dynamics().factors[0].kernel) {
    const double fastest = std::ranges::max(kernel->nodes) * portfolio.horizon() / *job.method.n;
    return fastest > 4 ? least_order : 1;
  }
  return portfolio.profile(output.contract).order < 2 ? 1 : 1.5;
}

/// Proportional to the bias of order `order` after nu - 1 boosts.
double weight(const Grid& grid, int nu, double n, double order) {
  return grid.error_weight(order) * std::pow(n, -order * (nu - 1));
}

}  // namespace

std::vector<double> wanted_errors(const Bias& bias, const std::vector<double>& tolerances,
                                  double quantile) {
  std::vector<double> errors;
  errors.reserve(tolerances.size());
  for (std::size_t o = 0; o < tolerances.size(); ++o) {
    const double least = bias.size[o] + quantile * bias.noise[o];
    const double half = least < 0.97 * tolerances[o] ? tolerances[o] : 1.3 * least;
    const double room = (half - bias.size[o]) / quantile;
    errors.push_back(std::sqrt((room - bias.noise[o]) * (room + bias.noise[o])));
  }
  return errors;
}

MeasuredBias::MeasuredBias(Run& run, const std::shared_ptr<const Simulation>& job,
                           const ControlSource& controls, std::vector<bool> measured)
    : terms_(run, job, next_terms(*job->method.nu), controls, bias_purpose),
      measured_(std::move(measured)),
      least_(measured_.size()) {
  for (const Output& output : job->portfolio->outputs())
    orders_.push_back(cautious_order(*job, output));
}

std::vector<double> MeasuredBias::factors(int n) const {
  const Simulation& job = terms_.job();
  const int nu = *job.method.nu;
  const Grid grid(job.portfolio->dates(), n);
  std::map<double, double> by_order;
  std::vector<double> result(measured_.size());
  for (std::size_t o = 0; o < result.size(); ++o) {
    if (!measured_[o]) continue;
    const double order = orders_[o];
    const auto [entry, fresh] = by_order.try_emplace(order);
    if (fresh) {
      // The terms are the bias here less the part that they leave. Order 6 has no terms after it,
      // and its bias has parts that those of order 4 do not show.
      const double left = std::pow(nu == 1 ? 2 : *job.method.n, -order);
      const double seen = weight(job.grid, std::min(nu, 2), *job.method.n, order) * (1 - left);
      entry->second = (nu == 3 ? 2 : 1) * weight(grid, nu, n, order) / seen;
    }
    result[o] = entry->second;
  }
  return result;
}

Bias MeasuredBias::at(int n, double errors) const {
  Bias bias{factors(n), {}};
  bias.noise = bias.size;
  for (std::size_t o = 0; o < measured_.size(); ++o) {
    const double seen = std::abs(terms_.values()[o]) - errors * terms_.errors()[o];
    bias.size[o] *= std::max(seen, least_[o]) + terms_.constant_error(o);
    bias.noise[o] *= terms_.errors()[o];
  }
  return bias;
}

void MeasuredBias::respect(const MeasuredBias& coarser) {
  const auto full_weight = [&](const Simulation& job) {
    return weight(job.grid, std::min(*job.method.nu, 2), *job.method.n, 2);
  };
  const double ratio = full_weight(terms_.job()) / full_weight(coarser.terms_.job());
  for (std::size_t o = 0; o < least_.size(); ++o) {
    const double sure = std::abs(coarser.terms_.values()[o]) - 2 * coarser.terms_.errors()[o];
    least_[o] = ratio * std::max(sure, 0.0);
    const double here = std::abs(terms_.values()[o]) - 2 * terms_.errors()[o];
    if (sure <= 0 || here <= 0 || ratio >= 1) continue;
    const double seen =
        2 * std::log(terms_.values()[o] / coarser.terms_.values()[o]) / std::log(ratio);
    if (seen < orders_[o]) orders_[o] = std::max(std::floor(4 * seen) / 4, least_order);
  }
}

}  // namespace heston_rg::detail
