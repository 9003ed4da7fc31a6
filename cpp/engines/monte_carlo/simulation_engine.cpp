#include "engines/monte_carlo/simulation_engine.hpp"

#include <algorithm>

#include "accuracy/loop.hpp"
#include "accuracy/pairing.hpp"
#include "engines/monte_carlo/errors/computed_step.hpp"
#include "engines/monte_carlo/errors/measured_step.hpp"
#include "engines/monte_carlo/errors/precision.hpp"
#include "engines/monte_carlo/errors/sampling_error.hpp"
#include "engines/monte_carlo/walk/method.hpp"

namespace heston_rg::detail {
namespace {

// At order 2, a halved term is three quarters of the bias that is left before it.
constexpr double richardson_weight = 4.0 / 3;

/// The errors that no step of the loop reduces: those of a Greek's finite difference, and of the
/// inversions that give the means of the controls.
class FixedError final : public ErrorSource {
 public:
  explicit FixedError(const Run& run) : run_(&run) {}

  [[nodiscard]] std::string name() const override { return "fixed"; }
  [[nodiscard]] std::vector<double> bound(double /*doubt*/) const override {
    std::vector<double> errors = run_->setup.bump_errors;
    for (std::size_t o = 0; o < errors.size() && run_->sample; ++o)
      errors[o] += run_->sample->statistics().constant_errors[o];
    return errors;
  }
  [[nodiscard]] std::optional<Offer> next(const Budget& /*budget*/) const override {
    return std::nullopt;
  }
  bool refine(const Budget& /*budget*/, Choices& /*choices*/) override { return false; }

 private:
  const Run* run_;
};

/// The estimator on the caller's own grid, with a halved term for each of the caller's levels.
std::shared_ptr<const Estimator> fit_given_grid(const RunSetup& setup) {
  const int nu = setup.method.nu.value_or(1);
  const auto coarse = setup.simulation(nu, *setup.method.n);
  std::vector<WeightedTerm> terms = terms_on(coarse, terms_of_order(nu));
  for (int level = 0; level < setup.method.levels; ++level) {
    terms.push_back(
        {level == 0 ? coarse : setup.request->simulation(setup.valuation, coarse->method, {level}),
         TermKind::halved, level + 1 == setup.method.levels ? richardson_weight : 1});
  }
  return setup.fit(terms);
}

/// Appends one output to the entry of each term that counts in the value.
void report_terms(const Sample& sample, std::size_t output, Estimate& estimate) {
  const Estimator& estimator = sample.estimator();
  for (std::size_t t = 0; t < estimator.terms.size(); ++t) {
    const FittedTerm& fitted = estimator.terms[t];
    if (fitted.weight == 0) continue;
    const double share = fitted.weight / fitted.cautious_weight();
    const TermStatistics& statistics = sample.statistics().terms[t];
    TermEstimate& term = estimate.terms[estimator.name_of(t)];
    term.mean.push_back(statistics.means[output]);
    term.std_error.push_back(share * statistics.errors[output]);
    term.variance.push_back(share * share * statistics.variances[output]);
    term.paths = static_cast<std::int64_t>(statistics.paths);
  }
}

/// `measured` is the part of the bias that a probe or a transform has shown, with its sign.
ErrorParts parts_of_error(const Run& run, std::size_t output, double measured, double bias,
                          double quantile) {
  const Statistics& statistics = run.sample->statistics();
  ErrorParts parts{.layout = {static_cast<int>(statistics.replicates)},
                   .shifts = {std::clamp(measured, -bias, bias)}};
  parts.rest = bias - std::abs(parts.shifts[0]);
  for (const FittedTerm& term : run.sample->estimator().terms) {
    parts.layout.insert(parts.layout.end(),
                        {static_cast<int>(term.setup.term.kind()),
                         static_cast<int>(term.setup.simulation->grid.total_steps())});
  }
  run.sample->split_noise(output, run.setup.request->options().confidence, quantile, parts);
  const double unseen =
      std::pow(statistics.errors[output], 2) - std::pow(statistics.seen_errors[output], 2);
  parts.unseen = quantile * std::sqrt(std::max(unseen, 0.0));
  return parts;
}

std::vector<Estimate> report(const Run& run, const std::vector<double>& bias, double quantile,
                             bool is_trusted) {
  const Request& request = *run.setup.request;
  const Goal& goal = run.setup.goal;
  const Estimator& estimator = run.sample->estimator();
  const Statistics& statistics = run.sample->statistics();
  const Valuation& valuation = estimator.valuation();

  Estimate blank{.converged = is_trusted && statistics.terms[0].paths >= goal.paths.value_or(0),
                 .method = reported(estimator.simulation().method),
                 .kernel = fitted_kernel(valuation.process()),
                 .seed = request.seed(),
                 .seconds = request.clock().seconds()};
  blank.method.n = estimator.simulation().n();
  blank.method.levels =
      static_cast<int>(std::ranges::count_if(estimator.terms, [&](const FittedTerm& term) {
        return term.weight != 0 && term.setup.term.kind() == TermKind::halved &&
               term.setup.simulation->n() >= blank.method.n;
      }));
  if (!request.options().method.n) blank.bias.emplace();

  const std::vector<Reading> readings = run.design ? run.design->probe.readings(statistics)
                                                   : std::vector<Reading>(statistics.outputs());
  const double probe_share = run.design ? run.design->probe.weight().error : 0;
  std::vector<Estimate> estimates;
  std::shared_ptr<Pairing> pairing;
  for (std::size_t o = 0; o < valuation.outputs().size(); ++o) {
    const Output& output = valuation.outputs()[o];
    if (output.strike == 0)
      estimates.emplace_back(blank).pairing = pairing = std::make_shared<Pairing>();
    const double measured =
        run.signed_bias.empty() ? probe_share * readings[o].mean : run.signed_bias[o];
    pairing->entries.push_back(parts_of_error(run, o, measured, bias[o], quantile));
    Estimate& one = estimates.back();
    const double half = bias[o] + quantile * statistics.errors[o];
    const bool is_signed =
        !estimator.spec.derivatives.empty() || valuation.profile(output.contract).can_be_negative;
    const double least = is_signed ? -HUGE_VAL : 0;
    const double value = std::max(statistics.values[o], least);
    one.value.push_back(value);
    one.std_error.push_back(statistics.value_errors[o]);
    one.ci_low.push_back(std::max(value - half, least));
    one.ci_high.push_back(value + half);
    if (one.bias) one.bias->push_back(std::max(half - quantile * statistics.value_errors[o], 0.0));
    if (!goal.paths && half > goal.tols[o]) one.converged = false;
    report_terms(*run.sample, o, one);
  }
  return estimates;
}

}  // namespace

Outcome estimate_by_simulation(RunSetup setup, Scheduler& scheduler) {
  const Request& request = *setup.request;
  Run run{std::move(setup), &scheduler};
  FixedError fixed(run);
  PrecisionError precision(run);
  ComputedStepError computed_step(run);
  MeasuredStepError measured_step(run);
  RareEventError rare_events(run);
  SamplingError sampling(run);
  std::unique_ptr<ErrorSource> kernel;

  // The order matters: the grid depends on the kernel and on the precision, and it is measured only
  // if it cannot be computed.
  std::vector<ErrorSource*> sources{&fixed, &rare_events};
  if (run.setup.method.n) {
    run.sample.emplace(fit_given_grid(run.setup));
  } else {
    if (const KernelFit* fit = request.process().kernel_fit()) kernel = fit->error_source(run);
    if (kernel) sources.push_back(kernel.get());
    sources.insert(sources.end(), {&precision, &computed_step, &measured_step});
  }

  AccuracyLoop loop(run.setup.goal, request.clock(), sources, &sampling);
  loop.run(request.journal());
  scheduler.finish();

  // With paths, no further round will shrink a bias that is only noise, and the error holds that
  // noise.
  const std::vector<double> bias = loop.bias(run.setup.goal.paths ? 1 : 0);
  const bool is_trusted = loop.is_trusted();
  const bool is_late = request.options().max_seconds && (run.setup.goal.paths || !is_trusted ||
                                                         !scheduler.has_time(refining_time_share));
  return {report(run, bias, sampling.quantile(), is_trusted), is_trusted, is_late};
}

}  // namespace heston_rg::detail
