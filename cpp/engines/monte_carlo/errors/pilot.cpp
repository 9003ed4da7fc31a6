#include "engines/monte_carlo/errors/pilot.hpp"

#include <algorithm>

#include "engines/monte_carlo/controls/reduction.hpp"
#include "engines/monte_carlo/errors/bias_pilot.hpp"
#include "engines/monte_carlo/errors/computed_bias.hpp"
#include "engines/monte_carlo/errors/cost_model.hpp"
#include "engines/monte_carlo/errors/level_pilot.hpp"
#include "engines/monte_carlo/errors/plan.hpp"
#include "models/rough/kernel_pilot.hpp"

namespace heston_rg::detail {
namespace {

// A coarse grid's transform may decay too slowly to invert. After this many, no finer one is tried.
constexpr int most_unreliable_grids = 4;
constexpr double least_bias_seconds = 0.04;  // For one grid's transforms under max_seconds.

Candidate candidate_of(std::shared_ptr<const Estimator> estimator) {
  const Method& method = estimator->simulation().method;
  auto sample = std::make_shared<const Sample>(std::move(estimator));
  return {.nu = *method.nu, .n = *method.n, .statistics = sample->statistics(), .sample = sample};
}

/// The estimator of order nu on a grid whose bias fits. Nothing if its run would take more than
/// most_work, or if the scheme's transform is too slow or cannot be inverted.
std::optional<Candidate> measure_order(const PilotSetup& setup, Scheduler& scheduler, int nu,
                                       double most_work) {
  std::optional<BiasPilot> sampled;
  if (setup.any_sampled()) {
    sampled = sample_bias(setup, scheduler, nu, most_work);
    if (!sampled) return std::nullopt;
  }
  const int most_n = largest_allowed_n(*setup.valuation, nu);
  int n = sampled ? cheapest_grid(sampled->evidence).n : first_n(nu);
  std::optional<Candidate> coarser;  // It stands if the time runs out on a finer grid.
  for (int unreliable = 0; unreliable < most_unreliable_grids;) {
    const auto simulation = setup.simulation(nu, n);
    if (setup.any_computed() && too_slow_to_compute(*simulation, setup.goal, most_work)) break;
    Candidate candidate = candidate_of(setup.fit(terms_on(simulation, terms_of_order(nu)),
                                                 sampled ? sampled->betas : std::vector<double>()));
    const auto tolerances =
        reachable_tolerances(setup.goal, candidate.statistics, setup.fixed_bias);
    const double work = least_work(candidate.statistics, tolerances);
    if (work > most_work) break;
    if (most_work == HUGE_VAL && !setup.goal.paths) scheduler.expect(work);
    if (sampled) {
      candidate.sampled_bias = sampled->evidence.bias;
      candidate.bias_confirmed = sampled->confirmed;
    }
    if (!setup.any_computed()) return candidate;

    const bool in_time = ends_within(
        scheduler.seconds_until(pilot_time_share) + least_bias_seconds,
        [&] { candidate.computed_bias = compute_bias(setup, candidate.sample->estimator()); });
    if (!in_time) return coarser;
    const GridVerdict verdict = judge_grid(*candidate.computed_bias, tolerances, nu, candidate.n);
    const bool is_last = candidate.n >= most_n || !scheduler.has_time(pilot_time_share);
    if (is_last && verdict.unknown) break;
    if (is_last || verdict.fits) return candidate;
    if (verdict.unreliable) ++unreliable;
    if (!verdict.unknown && most_work == HUGE_VAL) coarser = std::move(candidate);
    n = std::min(verdict.next_n, most_n);
  }
  return std::nullopt;
}

/// A pilot's variances miss what Sobol' points gain, so orders are compared on a round of the run.
Candidate after_first_round(Candidate candidate, const Measurements& measurements,
                            Scheduler& scheduler) {
  Sample sample = *candidate.sample;
  sample.grow(scheduler, trial_errors(measurements, candidate));
  candidate.statistics = sample.statistics();
  candidate.sample = std::make_shared<const Sample>(std::move(sample));
  return candidate;
}

PilotSetup sampling_every_bias(PilotSetup setup) {
  setup.computes_bias.assign(setup.computes_bias.size(), false);
  return setup;
}

}  // namespace

Measurements run_pilot(const PilotSetup& setup, Scheduler& scheduler) {
  const Method& asked = setup.request->options().method;
  const int nu = asked.nu.value_or(1);
  if (asked.n) return {setup.goal, setup.fixed_bias, {candidate_of(setup.fit_alone(nu, *asked.n))}};

  if (suits_levels(setup)) {
    const PilotSetup sampled = with_kernel(sampling_every_bias(setup), scheduler, nu);
    return {sampled.goal, sampled.fixed_bias, {sample_levels(sampled, scheduler)}};
  }

  PilotSetup chosen = with_kernel(setup, scheduler, nu);
  std::optional<Candidate> next = measure_order(chosen, scheduler, nu, HUGE_VAL);
  if (!next) {
    chosen = with_kernel(sampling_every_bias(setup), scheduler, nu);
    next = measure_order(chosen, scheduler, nu, HUGE_VAL);
  }
  if (asked.nu || setup.goal.paths || !has_full_order(*setup.valuation))
    return {chosen.goal, chosen.fixed_bias, {std::move(*next)}};

  Measurements measurements{chosen.goal, chosen.fixed_bias, {}};
  next = after_first_round(std::move(*next), measurements, scheduler);
  while (next) {
    measurements.candidates.push_back(std::move(*next));
    if (!worth_trying_next_order(measurements) || !scheduler.has_time(pilot_time_share)) break;
    const Candidate& last = measurements.candidates.back();
    const bool in_time = scheduler.attempt([&] {
      next = measure_order(chosen, scheduler, last.nu + 1, work_left(measurements, last));
      if (next) next = after_first_round(std::move(*next), measurements, scheduler);
    });
    if (!in_time) break;
  }
  return measurements;
}

}  // namespace heston_rg::detail
