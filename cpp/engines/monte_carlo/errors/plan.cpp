#include "engines/monte_carlo/errors/plan.hpp"

#include <algorithm>
#include <array>

#include "engines/monte_carlo/errors/cost_model.hpp"

namespace heston_rg::detail {
namespace {

// The work of nu = 1 and of nu = 2 below which the next order cannot repay its own pilot. That
// pilot is dearer where it must sample the bias.
constexpr std::array<double, 2> work_to_try_next_order{2e7, 5e8};
constexpr double sampled_bias_markup = 10;
constexpr int least_n_to_try_next_order =
    6;  // Corrections cannot make a coarser grid much coarser.

constexpr double most_relative_work = 0.8;    // A first round knows the work no better than that.
constexpr double reachable_bias_share = 0.8;  // Of tol; a larger bias may put it out of reach.

void add(std::vector<double>& total, const std::vector<double>& part) {
  for (std::size_t o = 0; o < total.size(); ++o) total[o] += part[o];
}

/// All but the error of the controls' means.
Bias bias_of(const Measurements& measurements, const Candidate& candidate) {
  Bias bias{measurements.fixed_bias, std::vector<double>(measurements.fixed_bias.size())};
  if (candidate.sampled_bias) {
    const Bias sampled = bias_at(*candidate.sampled_bias, candidate.n);
    add(bias.size, sampled.size);
    add(bias.noise, sampled.noise);
  }
  if (candidate.level_bias) add(bias.size, *candidate.level_bias);
  if (const auto& computed = candidate.computed_bias) {
    std::vector<double> bound = computed->errors;
    add(bound, computed->inversion_errors);
    add(bias.size, bound);
  }
  return bias;
}

/// How far the bias alone is from allowing tol; 1 if it allows it.
double shortfall(const Measurements& measurements, const Candidate& candidate) {
  const double share = worst_ratio(bias_of(measurements, candidate).size, measurements.goal.tols);
  return std::max(1.0, share / reachable_bias_share);
}

/// A higher order must be clearly cheaper, and no further from tol.
const Candidate& best_candidate(const Measurements& measurements) {
  const Candidate* best = &measurements.candidates.front();
  for (const Candidate& rival : std::span(measurements.candidates).subspan(1)) {
    if (rival.bias_confirmed &&
        work_left(measurements, rival) <= most_relative_work * work_left(measurements, *best) &&
        shortfall(measurements, rival) <= shortfall(measurements, *best)) {
      best = &rival;
    }
  }
  return *best;
}

}  // namespace

Plan make_plan(const Measurements& measurements) {
  const Candidate& best = best_candidate(measurements);
  Bias bias = bias_of(measurements, best);
  add(bias.size, best.statistics.constant_errors);
  return {measurements.goal, best.nu, best.n, best.sample, std::move(bias), best.bias_confirmed};
}

std::vector<double> trial_errors(const Measurements& measurements, const Candidate& candidate) {
  const Goal& goal = measurements.goal;
  return wanted_errors(bias_of(measurements, candidate),
                       reachable_tolerances(goal, candidate.statistics, measurements.fixed_bias),
                       quantile_of(candidate.statistics, goal.confidence, true));
}

double work_left(const Measurements& measurements, const Candidate& candidate) {
  return work_for(candidate.statistics, trial_errors(measurements, candidate), 1) -
         candidate.statistics.work_done();
}

bool worth_trying_next_order(const Measurements& measurements) {
  const Candidate& last = measurements.candidates.back();
  const auto index = static_cast<std::size_t>(last.nu - 1);
  if (index >= work_to_try_next_order.size() || &best_candidate(measurements) != &last)
    return false;
  const double markup = last.sampled_bias ? sampled_bias_markup : 1;
  return last.n >= least_n_to_try_next_order &&
         work_left(measurements, last) > markup * work_to_try_next_order[index];
}

}  // namespace heston_rg::detail
