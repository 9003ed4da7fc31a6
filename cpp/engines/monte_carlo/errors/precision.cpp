#include "engines/monte_carlo/errors/precision.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <stdexcept>

#include "accuracy/loop.hpp"
#include "engines/monte_carlo/sampling/power_sums.hpp"
#include "execution/work.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t twin_paths = 128;  // Rounding errors of either sign would show on a few.
// Near a variance of 0 a step magnifies any error, so a path may stray from its twin. It is then as
// good a draw as that, and says nothing of a bias.
constexpr std::size_t strayed_paths = 4;
constexpr double standard_errors = 3;
constexpr double most_tolerance_share = 0.05;
// A float has seven digits, and its uniforms miss events of a chance of 1e-7.
constexpr double least_relative_tol = 3e-6;

/// By output, then path.
std::vector<double> payoffs(const RunSetup& setup, const Method& method, Precision precision) {
  const TermSetup term(setup.request->simulation(setup.valuation, method, {.precision = precision}),
                       TermKind::base);
  const std::vector<Output>& outputs = setup.valuation->outputs();
  std::vector<double> values(outputs.size() * twin_paths);
  Evaluator evaluator(term, false);
  std::size_t first = 0;
  evaluator.for_each_block(
      mix_seed({setup.request->seed(), static_cast<std::uint64_t>(Purpose::rounding)}),
      {0, 0, twin_paths}, false, [&](std::size_t count) {
        for (std::size_t o = 0; o < outputs.size(); ++o) {
          std::copy_n(evaluator.sample(0)[outputs[o].row], count, &values[o * twin_paths + first]);
        }
        first += count;
      });
  count_work(twin_paths * term.cost);
  return values;
}

double bound_on_mean(std::vector<double> differences) {
  if (!std::ranges::all_of(differences, [](double x) { return std::isfinite(x); })) return HUGE_VAL;
  std::ranges::sort(differences, {}, [](double x) { return std::abs(x); });
  differences.resize(twin_paths - strayed_paths);
  PowerSums sums{.count = twin_paths - strayed_paths};
  for (const double difference : differences) {
    sums.sums[0] += difference;
    sums.sums[1] += difference * difference;
  }
  return std::abs(sums.mean()) + standard_errors * std::sqrt(sums.variance() / sums.count);
}

bool may_round(const RunSetup& setup) {
  const Valuation& valuation = *setup.valuation;
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    if (!valuation.profile(c).fits_single) return false;
  }
  return valuation.is_price() && valuation.tails().empty() &&
         setup.goal.least_relative_tol() >= least_relative_tol &&
         std::ranges::all_of(std::views::iota(std::size_t{0}, valuation.process().asset_count()),
                             [&](std::size_t i) {
                               return std::abs(std::log(valuation.process().asset(i).spot())) <
                                      largest_single_log_spot;
                             });
}

/// Per output, a bound on the bias that single precision adds under this method.
std::vector<double> rounding_bias(const RunSetup& setup, Method method) {
  method.sampler = Sampler::mt19937;
  const std::vector<double> exact = payoffs(setup, method, Precision::twin);
  const std::vector<double> rounded = payoffs(setup, method, Precision::single);
  std::vector<double> bias;
  for (std::size_t first = 0; first < exact.size(); first += twin_paths) {
    std::vector<double> differences(twin_paths);
    for (std::size_t i = 0; i < twin_paths; ++i)
      differences[i] = rounded[first + i] - exact[first + i];
    bias.push_back(bound_on_mean(std::move(differences)));
  }
  return bias;
}

}  // namespace

void try_single_precision(const RunSetup& setup, Design& design, Choices& choices) {
  if (!may_round(setup)) return;
  std::vector<double> bias = rounding_bias(setup, design.method);
  const double share = worst_ratio(bias, setup.goal.tols);
  if (!choices.flag("single precision", [&] { return share <= most_tolerance_share; })) return;
  if (!std::isfinite(share)) refuse_plan("in single precision, whose range this payoff leaves");
  design.tuning.precision = Precision::single;
  design.rounding = std::move(bias);
}

std::vector<double> PrecisionError::bound(double /*doubt*/) const {
  return run_->design ? run_->design->rounding : std::vector<double>();
}

std::optional<Offer> PrecisionError::next(const Budget& /*budget*/) const {
  if (!run_->has_paths()) return std::nullopt;
  if (run_->sample->statistics().overflowed) return Offer{Offer::Need::essential};
  if (run_->setup.goal.paths || !run_->sample->outgrows_precision()) return std::nullopt;
  return Offer{Offer::Need::required};
}

bool PrecisionError::refine(const Budget& /*budget*/, Choices& /*choices*/) {
  run_->may_round = false;
  run_->discard_grid();
  return true;
}

}  // namespace heston_rg::detail
