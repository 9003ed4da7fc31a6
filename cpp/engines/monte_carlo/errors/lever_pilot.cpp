#include "engines/monte_carlo/errors/lever_pilot.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/controls/hedge_fit.hpp"
#include "engines/monte_carlo/errors/cost_model.hpp"
#include "engines/monte_carlo/sampling/sample.hpp"

namespace heston_rg::detail {
namespace {

// A fit on M paths adds about overfit / M to the variance. So the best M is the root of overfit
// times the work of the run over that of a path to learn from.
constexpr double overfit = 800;
constexpr double least_learning_paths = 1536;
constexpr double most_learning_paths = 65'536;
constexpr double learning_markup = 1.3;      // On the cost of a hedged path.
constexpr double equations_cost = 1000;      // Per path and output, to sum the normal equations.
constexpr double most_learning_share = 0.2;  // Of the work without a hedge, and of max_seconds.

// A hedge removes what Sobol' points would have, so it must gain more than they do.
constexpr double least_gain_of_hedging = 1.15;

std::vector<double> learn_hedge(const PilotSetup& setup, const TermSetup& term, Statistics pilot,
                                double cost, double most_paths) {
  HedgeLearner learner(
      term, mix_seed({setup.request->seed(), static_cast<std::uint64_t>(Purpose::hedge)}),
      setup.request->threads());
  learner.reach(least_learning_paths);
  pilot.terms[0].pilot_variances = learner.fit().variances;
  pilot.terms[0].cost = term.cost;
  learner.reach(std::min(std::sqrt(overfit * promised_work(setup, pilot) / cost), most_paths));
  return learner.fit().coefficients;
}

}  // namespace

double promised_work(const PilotSetup& setup, const Statistics& pilot) {
  return likely_work(pilot, reachable_tolerances(setup.goal, pilot, setup.fixed_bias));
}

BaseTerm fit_base(const PilotSetup& setup, const Method& method, Tuning tuning,
                  std::size_t pilot_paths) {
  FitOptions options = setup.fit_options();
  options.pilot_paths = pilot_paths;
  const Sample sample(fit_estimator(
      setup.spec, {{setup.request->simulation(setup.valuation, method, tuning), TermKind::base}},
      setup.goal, options));
  return {method, std::move(tuning), sample.estimator().betas(), sample.statistics()};
}

BaseTerm with_hedge(const PilotSetup& setup, const Scheduler& scheduler, BaseTerm plain) {
  const Valuation& valuation = *setup.valuation;
  if (!valuation.reduction().controls || !can_hedge(valuation)) return plain;
  const double work = promised_work(setup, plain.pilot);
  const double affordable =
      std::min(most_learning_share * work, scheduler.affordable_work(most_learning_share));
  const double cost = learning_markup * plain.pilot.path_cost() +
                      equations_cost * static_cast<double>(valuation.outputs().size());
  if (affordable < least_learning_paths * cost) return plain;

  Method method = plain.method;
  method.sampler = Sampler::latin;
  Tuning tuning = plain.tuning;
  tuning.hedged = true;
  tuning.hedge = learn_hedge(
      setup, {setup.request->simulation(setup.valuation, method, tuning), TermKind::base},
      plain.pilot, cost, std::min(affordable / cost, most_learning_paths));
  method.sampler = setup.request->options().method.sampler.value_or(Sampler::latin);
  BaseTerm hedged = fit_base(setup, method, std::move(tuning), paths_for_betas);
  return least_gain_of_hedging * promised_work(setup, hedged.pilot) < work ? hedged : plain;
}

}  // namespace heston_rg::detail
