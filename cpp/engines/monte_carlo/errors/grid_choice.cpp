#include "engines/monte_carlo/errors/grid_choice.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engines/monte_carlo/errors/cost_model.hpp"
#include "paper/discretisation.hpp"
#include "paper/grid.hpp"

namespace heston_rg::detail {
namespace {

// Bounds on natural_n. Continuous monitoring needs more steps before its bias follows a power.
constexpr double least_natural_n = 4;
constexpr double least_natural_n_continuous = 8;
constexpr double most_natural_n = 32;
constexpr double most_n_for_tails = 1024;

// A measured bias is carried no further than to a grid whose finest step is four times shorter.
constexpr std::array<double, 4> finer_steps{1, 2, 3, 4};
constexpr std::array<double, 3> sample_growths{2, 4, 16};  // Those tried for the bias terms.

// Shares of a tolerance.
constexpr double most_bias_share = 0.85;        // With its noise; beyond it the paths soar.
constexpr double useful_bias_share = 1.0 / 3;   // Beyond it a finer grid is cheaper than paths.
constexpr double measuring_error_share = 0.25;  // A usable measurement has no larger error.
constexpr double most_inversion_share = 0.2;    // Beyond it a computed bias says too little.

// From one grid that is measured to the next. A correction refines n times, so n need grow less.
constexpr double least_growth = 2;
constexpr double least_growth_with_corrections = 1.5;
constexpr double most_growth = 4;
constexpr int least_computed_growth = 8;  // n grows by 1 + n / 8, so that the search ends soon.

int reachable_n(const GridEvidence& evidence, double finer) {
  const int n = evidence.bias.n;
  return std::min(static_cast<int>(std::ceil(n * std::pow(finer, 1.0 / evidence.bias.nu))),
                  std::max(evidence.most_n, n));
}

int finest_n(const GridEvidence& evidence) { return reachable_n(evidence, finer_steps.back()); }

/// The bias on the finest grid within reach, over its useful share of the tolerance.
double excess(const GridEvidence& evidence, double discount) {
  const Bias bias = bias_at(evidence.bias, finest_n(evidence), discount);
  double worst = 0;
  for (std::size_t o = 0; o < bias.size.size(); ++o) {
    const double room = evidence.tolerances[o] - evidence.fixed_bias[o];
    worst = std::max(worst, bias.size[o] / (useful_bias_share * room));
  }
  return worst;
}

double work_at(const GridEvidence& evidence, int n, const Bias& bias) {
  const auto steps = [&](int grid) {
    return static_cast<double>(Grid(evidence.bias.dates, grid).total_steps());
  };
  return work_on_longer_grid(evidence.estimator,
                             wanted_errors(bias, evidence.tolerances, evidence.quantile),
                             steps(n) / steps(evidence.bias.n));
}

/// Outputs whose bias is not sampled ask for nothing.
std::vector<double> where_sampled(const SampledBias& bias, std::vector<double> errors,
                                  double factor) {
  for (std::size_t o = 0; o < errors.size(); ++o) {
    errors[o] = bias.applies[o] ? errors[o] * factor : HUGE_VAL;
  }
  return errors;
}

/// How much n must grow to divide a bias of order 2 nu by `excess`.
double growth_for(double excess, int nu) {
  return std::min(std::pow(excess, 0.5 / nu), most_growth);
}

}  // namespace

int first_n(int nu) { return nu == 1 ? 4 : 3; }

int natural_n(const Valuation& valuation) {
  const double horizon = valuation.horizon();
  const double rate = valuation.process().fastest_rate(horizon);
  const double least = valuation.continuous() ? least_natural_n_continuous : least_natural_n;
  return static_cast<int>(std::ceil(std::max(std::clamp(rate * horizon, least, most_natural_n),
                                             std::min(n_for_tails(valuation), most_n_for_tails))));
}

GridChoice cheapest_grid(const GridEvidence& evidence, double shrink) {
  GridChoice choice{finest_n(evidence), HUGE_VAL};
  for (const double finer : finer_steps) {
    const int n = reachable_n(evidence, finer);
    Bias bias = bias_at(evidence.bias, n, 1 - shrink);
    bool fits = true;
    for (std::size_t o = 0; o < bias.size.size(); ++o) {
      bias.size[o] += evidence.fixed_bias[o];
      bias.noise[o] *= shrink;
      fits = fits &&
             half_width(bias, o, 0, evidence.quantile) <= most_bias_share * evidence.tolerances[o];
    }
    if (!fits) continue;
    const double work = work_at(evidence, n, bias);
    if (work < choice.work) choice = {n, work};
  }
  return choice;
}

bool too_coarse(const GridEvidence& evidence) { return excess(evidence, significance) > 1; }

double least_work(const GridEvidence& evidence) {
  std::vector<double> errors = bias_factors(evidence.bias, finest_n(evidence));
  for (std::size_t o = 0; o < errors.size(); ++o) {
    errors[o] = measuring_error_share * evidence.tolerances[o] / errors[o];
  }
  const std::vector<double> none(errors.size());
  return work_for(evidence.bias.terms, errors, 1) +
         work_at(evidence, evidence.bias.n, {none, none});
}

std::vector<double> first_errors(const GridEvidence& evidence) {
  return where_sampled(evidence.bias, evidence.tolerances, 1);
}

std::optional<std::vector<double>> errors_worth_reaching(const GridEvidence& evidence) {
  const double spent = evidence.bias.terms.work_done();
  double least = cheapest_grid(evidence).work;
  double chosen = 1;
  for (const double growth : sample_growths) {
    const double shrink = 1 / std::sqrt(growth);
    const double work = cheapest_grid(evidence, shrink).work + (growth - 1) * spent;
    if (work < least || least == HUGE_VAL) chosen = shrink;
    least = std::min(least, work);
  }
  if (chosen == 1) return std::nullopt;
  return where_sampled(evidence.bias, evidence.bias.terms.errors, chosen);
}

int next_n(const GridEvidence& evidence) {
  const int nu = evidence.bias.nu;
  const double growth = std::max(growth_for(excess(evidence, 1), nu),
                                 nu == 1 ? least_growth : least_growth_with_corrections);
  return std::min(static_cast<int>(std::ceil(evidence.bias.n * growth)), evidence.most_n);
}

GridVerdict judge_grid(const ComputedBias& bias, const std::vector<double>& tolerances, int nu,
                       int n) {
  // Work grows like n / (tol - c n^(-2 nu))^2, which is least at a bias of tol / (4 nu + 1). The
  // minimum is flat, and a search from below overshoots, so it stops at tol / (3 nu + 1).
  std::vector<double> scaled(tolerances.size());
  for (std::size_t o = 0; o < scaled.size(); ++o) {
    scaled[o] = std::max(bias.errors[o] - bias.kernel_errors[o], 0.0) * (3 * nu + 1);
  }
  const double too_large = worst_ratio(scaled, tolerances);
  const double inversion = worst_ratio(bias.inversion_errors, tolerances);
  const bool unreliable = inversion > most_inversion_share;
  const double growth = unreliable ? least_growth : growth_for(too_large, nu);
  return {.fits = too_large <= 1 && !unreliable,
          .unreliable = unreliable,
          .unknown = !std::isfinite(std::max(too_large, inversion)),
          .next_n =
              std::max(n + 1 + n / least_computed_growth, static_cast<int>(std::ceil(n * growth)))};
}

}  // namespace heston_rg::detail
