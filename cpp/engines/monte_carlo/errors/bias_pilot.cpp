#include "engines/monte_carlo/errors/bias_pilot.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/errors/cost_model.hpp"

namespace heston_rg::detail {
namespace {

// Shares of max_seconds: for all measuring, and that after which no finer grid is begun.
constexpr double measuring_time_share = 0.5;
constexpr double next_grid_time_share = 0.25;

GridEvidence first_evidence(const PilotSetup& setup, const Sample& price, const Sample& terms,
                            int most_n) {
  const Valuation& valuation = *setup.valuation;
  const Method& method = price.estimator().simulation().method;
  SampledBias bias{.nu = *method.nu,
                   .n = *method.n,
                   .dates = valuation.dates(),
                   .terms = terms.statistics(),
                   .orders = cautious_orders(valuation, *method.n),
                   .floors = std::vector<double>(valuation.outputs().size()),
                   .window_share = shortest_window_share(valuation)};
  for (std::size_t o = 0; o < bias.floors.size(); ++o)
    bias.applies.push_back(!setup.is_computed(o));
  return {.bias = std::move(bias),
          .estimator = price.statistics(),
          .tolerances = reachable_tolerances(setup.goal, price.statistics(), setup.fixed_bias),
          .fixed_bias = setup.fixed_bias,
          .quantile = quantile_of(price.statistics(), setup.goal.confidence, true),
          .most_n = most_n};
}

/// An event that the price's pilot missed leaves a tolerance far below the run's own error. Once
/// the halved term has seen one, its variance is about the least that the price can have.
void allow_for_rare_events(GridEvidence& evidence, double paths) {
  const std::vector<double>& variances = evidence.bias.terms.terms[0].variances;
  for (std::size_t o = 0; o < variances.size(); ++o) {
    evidence.tolerances[o] = std::max(evidence.tolerances[o], std::sqrt(variances[o] / paths));
  }
}

}  // namespace

std::optional<BiasPilot> sample_bias(const PilotSetup& setup, Scheduler& scheduler, int nu,
                                     double most_work) {
  const int natural = std::max(natural_n(*setup.valuation), setup.least_n);
  const int most_n = largest_allowed_n(*setup.valuation, nu);
  // Below the full order, corrections remove most of the bias but the next terms do not show what
  // they leave. So they are taken to leave as much as there is without them.
  const int measured_nu = has_full_order(*setup.valuation) ? nu : 1;
  std::vector<double> betas;
  if (measured_nu > 1 && setup.takes_model_means)
    betas = setup.fit(1, std::min(natural, most_n))->betas();
  std::optional<SampledBias> coarser;
  double spent = 0;
  for (int n = std::min(natural, most_n);;) {
    const Sample price(setup.fit(measured_nu, n, betas));
    betas = price.estimator().betas();
    const auto& simulation = price.estimator().terms[0].setup.simulation;
    Sample terms(setup.fit(terms_on(simulation, bias_terms(measured_nu)), betas, Purpose::bias));
    GridEvidence evidence = first_evidence(setup, price, terms, most_n);
    const auto measure = [&](const std::vector<double>& errors) {
      const bool grew = terms.grow(scheduler, errors, measuring_time_share);
      evidence.bias.terms = terms.statistics();
      if (setup.goal.paths && measured_nu == 1) allow_for_rare_events(evidence, *setup.goal.paths);
      return grew;
    };
    const auto too_costly = [&] { return spent + least_work(evidence) > most_work; };
    const auto is_last = [&] {
      return 2 * evidence.bias.n > most_n || !scheduler.has_time(next_grid_time_share);
    };

    if (too_costly()) return std::nullopt;
    if (most_work == HUGE_VAL && !setup.goal.paths) scheduler.expect(least_work(evidence));
    while (measure(first_errors(evidence)) && !too_coarse(evidence)) {
    }
    if (coarser) evidence.bias = checked_against(std::move(evidence.bias), *coarser);
    // Dense dates may have made the first grid fine enough to trust alone.
    const bool trusted = coarser || evidence.bias.n >= 2 * natural;
    while ((trusted || is_last()) && !too_coarse(evidence)) {
      const auto errors = errors_worth_reaching(evidence);
      if (!errors || !measure(*errors)) break;
      if (too_costly()) return std::nullopt;
    }
    const bool settled = trusted && cheapest_grid(evidence).work < HUGE_VAL;
    if (settled || is_last()) {
      const bool confirmed = settled || (trusted && scheduler.has_time(next_grid_time_share));
      return BiasPilot{std::move(evidence), betas, confirmed};
    }
    n = next_n(evidence);
    spent += terms.statistics().work_done();
    coarser = std::move(evidence.bias);
  }
}

}  // namespace heston_rg::detail
