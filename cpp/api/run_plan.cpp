#include "api/run_plan.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/tails/heavy_tails.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

constexpr double rounding_margin = 1e-6;  // Keeps a half-width that just meets tol below it.
// A run that misses tol after this share of max_seconds is taken to have been stopped by it.
constexpr double late_share = 0.5;

/// False if time ran out before the paths that were asked for.
bool complete(Sample& sample, const Plan& plan, Scheduler& scheduler) {
  const Goal& goal = plan.goal;
  if (goal.paths) {
    if (sample.statistics().started()) return sample.statistics().terms[0].paths == *goal.paths;
    scheduler.expect(*goal.paths * sample.statistics().path_cost(), true);
    return sample.fill(scheduler, *goal.paths);
  }
  std::vector<double> tols = goal.tols;
  for (double& tol : tols) tol *= 1 - rounding_margin;
  while (sample.grow(
      scheduler,
      wanted_errors(plan.bias, tols, quantile_of(sample.statistics(), goal.confidence, true)))) {
  }
  return true;
}

/// Appends one output to each term's entry. A term on another grid than the first is named with
/// its n: "base@16".
void report_terms(const Sample& sample, std::size_t output, Estimate& estimate) {
  const Estimator& estimator = sample.estimator();
  for (std::size_t t = 0; t < estimator.terms.size(); ++t) {
    const FittedTerm& fitted = estimator.terms[t];
    if (fitted.weight == 0) continue;
    const TermSetup& setup = fitted.setup;
    const int n = setup.simulation->n();
    const double share = fitted.weight / fitted.cautious_weight();
    std::string name = term_name(setup.term.kind());
    if (n != estimator.simulation().n()) name.append("@").append(std::to_string(n));
    const TermStatistics& statistics = sample.statistics().terms[t];
    TermEstimate& term = estimate.terms[name];
    term.mean.push_back(statistics.means[output]);
    term.std_error.push_back(share * statistics.errors[output]);
    term.variance.push_back(share * share * statistics.variances[output]);
    term.paths = static_cast<std::int64_t>(statistics.paths);
  }
}

}  // namespace

bool is_late(const Plan& plan, const Request& request, const Scheduler& scheduler) {
  const Options& options = request.options();
  return options.max_seconds &&
         (options.paths || !plan.bias_confirmed || !scheduler.has_time(late_share));
}

void warn_of_shortfall(const Request& request, const std::vector<Estimate>& estimates, bool late,
                       bool bias_confirmed, const std::string& limit) {
  if (std::ranges::all_of(estimates, &Estimate::converged)) return;
  double widest = 0;
  for (const Estimate& one : estimates) {
    for (std::size_t i = 0; i < one.value.size() && !one.converged; ++i)
      widest = std::max({widest, one.ci_high[i] - one.value[i], one.value[i] - one.ci_low[i]});
  }
  request.warn(
      request.asked() + " was not reached within " +
      (late ? "max_seconds = " + show(*request.options().max_seconds) : limit) +
      "; the interval's half-width is " + show(widest) +
      (bias_confirmed
           ? ""
           : ", and may be too small, since the bias was measured on too few grids or paths"));
}

void distrust_heavy_tails(const Request& request, const Valuation& valuation,
                          std::vector<Estimate>& estimates) {
  if (request.options().method.variance_reduction) return;
  std::vector<bool> heavy(valuation.contracts());
  for (std::size_t c = 0; c < heavy.size(); ++c)
    heavy[c] = !heavy_tails(valuation, c, request.options().max_seconds.value_or(HUGE_VAL)).empty();
  if (std::ranges::count(heavy, true) == 0) return;
  std::size_t next = 0;
  for (const Output& output : valuation.outputs()) {
    if (output.strike > 0) continue;
    if (heavy[output.contract]) estimates[next].converged = false;
    ++next;
  }
  request.warn(
      "this payoff's tail is too heavy under this model for a sample without variance_reduction: "
      "the interval may be too narrow, so converged is false");
}

std::vector<Estimate> complete_plan(const Plan& plan, const Request& request,
                                    Scheduler& scheduler) {
  Sample sample = *plan.start;
  bool completed = complete(sample, plan, scheduler);
  const bool has_looked = scheduler.attempt([&] {
    while (sample.look_for_rare_events(plan.goal.max_seconds))
      completed = complete(sample, plan, scheduler);
  });
  const Estimator& estimator = sample.estimator();
  const Statistics& statistics = sample.statistics();
  const Valuation& valuation = estimator.valuation();
  const bool by_tol = !plan.goal.paths;
  const double quantile = quantile_of(statistics, plan.goal.confidence, by_tol);
  Estimate blank{.converged = completed && has_looked && plan.bias_confirmed,
                 .method = reported(estimator.simulation().method),
                 .seed = request.seed(),
                 .seconds = scheduler.seconds()};
  blank.method.n = estimator.simulation().n();
  blank.method.levels =
      static_cast<int>(std::ranges::count_if(estimator.terms, [&](const FittedTerm& term) {
        return term.setup.term.kind() == TermKind::halved &&
               term.setup.simulation->n() >= blank.method.n;
      }));
  if (!request.options().method.n) blank.bias.emplace();
  blank.kernel = fitted_kernel(valuation.process());
  std::vector<Estimate> estimates;
  for (std::size_t o = 0; o < valuation.outputs().size(); ++o) {
    const Output& output = valuation.outputs()[o];
    if (output.strike == 0) estimates.push_back(blank);
    Estimate& one = estimates.back();
    const double error = statistics.errors[o];
    const double half = half_width(plan.bias, o, error, quantile);
    const bool is_signed =
        !estimator.spec.derivatives.empty() || valuation.profile(output.contract).can_be_negative;
    const double least = is_signed ? -HUGE_VAL : 0;
    const double value = std::max(statistics.values[o], least);
    one.value.push_back(value);
    one.std_error.push_back(error);
    one.ci_low.push_back(std::max(value - half, least));
    one.ci_high.push_back(value + half);
    if (one.bias) one.bias->push_back(std::max(half - quantile * error, 0.0));
    if (by_tol && half > plan.goal.tols[o]) one.converged = false;

    report_terms(sample, o, one);
  }
  return estimates;
}

std::vector<Estimate> run_plan(const Plan& plan, const Request& request, Scheduler& scheduler) {
  std::vector<Estimate> estimates = complete_plan(plan, request, scheduler);
  scheduler.finish();
  warn_of_shortfall(request, estimates, is_late(plan, request, scheduler), plan.bias_confirmed);
  distrust_heavy_tails(request, plan.start->estimator().valuation(), estimates);
  return estimates;
}

}  // namespace heston_rg::detail
