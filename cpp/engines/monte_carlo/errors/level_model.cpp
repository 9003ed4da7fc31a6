#include "engines/monte_carlo/errors/level_model.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engines/monte_carlo/errors/bias_model.hpp"

namespace heston_rg::detail {
namespace {

constexpr double highest_order = 2;
constexpr double fastest_fall = 0.25;  // Of a correction, from level to level: order 2.
constexpr double slowest_fall = 0.71;  // Order 1/2, that of a path's own fluctuations.
// In standard errors. The question is asked after every round, so chance gets many tries.
constexpr double repeated_significance = 3;
constexpr double usual_fall = 0.35;
constexpr double most_unchecked_share = 0.15;  // Of a tolerance, for a bias of unseen order.

// The work for a given error on a grid twice as fine. A hedge gains from it, and the payoff's own
// cost does not double.
constexpr double finer_grid_work = 1.8;
constexpr double finer_hedged_grid_work = 1.45;
constexpr int most_refinement = 4;  // A measurement is carried no further.

/// The bias of order p on the finer grid, over the halved term.
double weight_at(double order, double finer) {
  return std::pow(finer, -order) / (1 - std::exp2(-order));
}

}  // namespace

Weight halved_weight(double least_order, double finer) {
  const double low = weight_at(highest_order, finer);
  const double high = weight_at(least_order, finer);
  // On its own grid it is Richardson's, so that a Method with levels is the same estimator.
  const double value = finer == 1 ? low : (low + high) / 2;
  return {value, high - value};
}

int cheapest_refinement(const Statistics& pilot, double least_order, bool hedged) {
  const auto root_work = [&](int finer) {
    const double growth =
        std::pow(hedged ? finer_hedged_grid_work : finer_grid_work, std::log2(finer));
    const auto root = [&](std::size_t t, std::size_t o) {
      return std::sqrt(pilot.terms[t].pilot_variances[o] * pilot.terms[t].cost);
    };
    double worst = 0;
    for (std::size_t o = 0; o < pilot.outputs(); ++o) {
      worst = std::max(worst, std::sqrt(growth) * root(0, o) +
                                  halved_weight(least_order, finer).highest() * root(1, o));
    }
    return worst;
  };
  return std::ranges::min(std::array{1, 2, most_refinement}, {}, root_work);
}

double Correction::size(double discount) const {
  return std::max(std::abs(mean) - discount * error, 0.0);
}

std::vector<Correction> LastTerm::corrections(const Statistics& sample) const {
  const TermStatistics& term = sample.terms.back();
  std::vector<Correction> all;
  all.reserve(sample.outputs());
  for (std::size_t o = 0; o < sample.outputs(); ++o) {
    all.push_back({term.unweighted_means[o], term.errors[o] / weight.highest()});
  }
  return all;
}

std::vector<double> bias_left(const Statistics& sample, const LastTerm& last, double discount) {
  std::vector<double> bias;
  for (const Correction& finest : last.corrections(sample)) {
    const std::size_t o = bias.size();
    double& left = bias.emplace_back(last.weight.error * finest.size(discount));
    const bool has_turned = !last.before.empty() && finest.mean * last.before[o].mean < 0;
    if (last.may_turn && !has_turned) {
      // The correction would then point the wrong way, and add to the bias that it should remove.
      left =
          std::max(left, (last.weight.value + last.weight.highest()) * finest.size(significance));
    }
    if (last.before.empty() || !last.is_halved) continue;
    // A correction may change sign as the steps shrink, so one that vanishes need not be the last.
    const Correction& before = last.before[o];
    left = std::max(left, last.weight.error * fastest_fall * before.size(significance));
    if (finest.mean * before.mean <= 0 || finest.size(significance) == 0) continue;
    const double fall = std::clamp(finest.size(1) / (std::abs(before.mean) + before.error),
                                   fastest_fall, slowest_fall);
    const double needed = weight_at(-std::log2(fall), last.finer);
    left = std::max(left, (needed - last.weight.value) * finest.size(discount));
  }
  return bias;
}

bool shows_bias(const Statistics& sample, const LastTerm& last,
                const std::vector<double>& tolerances) {
  if (last.is_halved && last.before.empty() && last.needs_two_grids) return true;
  constexpr double worth_a_second_run = 2;  // Tolerances. It takes twice the time of the first.
  return !std::ranges::equal(
      bias_left(sample, last, repeated_significance), tolerances,
      [](double bias, double tolerance) { return bias <= worth_a_second_run * tolerance; });
}

bool worth_refining(const Statistics& sample, const LastTerm& last,
                    const std::vector<double>& tolerances, double quantile) {
  const std::vector<double> bias = bias_left(sample, last, 1);
  const std::vector<double> sure_bias = bias_left(sample, last, repeated_significance);
  const bool shows_no_order = last.is_halved && last.before.empty();
  if (shows_no_order && last.needs_two_grids) return true;
  double staying = 0;
  double refining = 0;
  for (std::size_t o = 0; o < bias.size(); ++o) {
    if (shows_no_order && sure_bias[o] > most_unchecked_share * tolerances[o]) return true;
    if (sure_bias[o] >= tolerances[o]) return true;
    // The work is (quantile sum of sqrt(variance cost) / room)^2.
    double sum = 0;
    double own = 0;
    for (const TermStatistics& term : sample.terms) {
      own = term.errors[o] * std::sqrt(term.paths * term.cost);
      sum += own;
    }
    const auto work = [&](double roots, double allowed_for) {
      const double room = tolerances[o] - allowed_for;
      return room > 0 ? std::pow(quantile * roots / room, 2) : HUGE_VAL;
    };
    staying = std::max(staying, work(sum, bias[o]));
    // A new level is taken to cost twice as much as the last, at half its variance.
    const double finer =
        last.keeps_paths ? sum + own / last.weight.highest() : sum * std::sqrt(finer_grid_work);
    refining = std::max(refining, work(finer, usual_fall * bias[o]));
  }
  const double done = sample.work_done();
  const bool is_noise = std::ranges::max(sure_bias) == 0;
  return !is_noise && staying > done && refining + (last.keeps_paths ? 0 : done) < staying;
}

}  // namespace heston_rg::detail
