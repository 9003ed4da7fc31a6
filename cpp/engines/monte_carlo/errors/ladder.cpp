#include "engines/monte_carlo/errors/ladder.hpp"

#include <algorithm>

#include "engines/monte_carlo/errors/bias_model.hpp"
#include "engines/monte_carlo/errors/grid_choice.hpp"
#include "engines/monte_carlo/errors/rounding_pilot.hpp"
#include "engines/monte_carlo/greeks/differentiation.hpp"
#include "engines/monte_carlo/sampling/sample.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

// Over natural_n: a halved term is trusted from this n on, and a drawn integral from this share.
// Under a kernel, the first refinement gets there.
constexpr int trusted_multiple = 2;
constexpr int drawn_divisor = 3;
constexpr int finest_first_multiple = 8;  // Of the coarse n, that the limits must allow.
// A Greek of a knock feels the law of a period's variance near 0. Two draws a period leave a tenth
// of the bias of one; with more dates than this, one leaves little.
constexpr int most_doubled_n = 24;

// The least orders to allow for. A drawn extreme shows 0.75 for long, before it reaches 1.
constexpr double least_smooth_order = 1.3;
constexpr double least_continuous_order = 0.75;

// A run of this many pilots' work can afford to try the other kind of correction too. Each kind is
// the first choice where it seldom needs refining, so the other must promise clearly less.
constexpr double pilots_to_try_both = 1000;
constexpr double least_gain_of_the_other = 1.5;

double order_allowed_for(const Valuation& valuation, int n) {
  return std::min(std::ranges::min(cautious_orders(valuation, n)),
                  has_full_order(valuation) || valuation.process().joint()
                      ? least_smooth_order
                      : least_continuous_order);
}

/// Where Ninomiya-Victoir is defined, its cheap steps suit a payoff that conditioning leaves
/// smooth.
bool suits_halving(const PilotSetup& setup) {
  for (std::size_t c = 0; c < setup.valuation->contracts(); ++c) {
    if (!setup.valuation->profile(c).is_strip) return false;
  }
  return std::ranges::count(setup.method.scheme, Scheme::exact) == 0;
}

/// Halves n while max_seconds leaves time for so few paths that their noise would hide any bias.
int affordable_n(const PilotSetup& setup, const Scheduler& scheduler, int n) {
  constexpr double least_useful_paths = 8192;
  constexpr double least_time = 0.25;  // However short the limit, a first estimate has this long.
  const double work = std::max(scheduler.affordable_work(1), least_time * work_per_second);
  const auto is_too_fine = [&] {
    return least_useful_paths * TermSetup(setup.simulation(1, n), TermKind::base).cost > work;
  };
  while (work < HUGE_VAL && n > 1 && is_too_fine()) {
    const int coarser = Grid(setup.valuation->dates(), n / 2).largest_n();
    if (coarser >= n) break;
    n = coarser;
  }
  return n;
}

Ladder unhedged_ladder(const PilotSetup& setup, const Scheduler& scheduler, bool drawn,
                       bool may_round) {
  const Valuation& valuation = *setup.valuation;
  const int natural = std::max(natural_n(valuation), setup.least_n);
  const int wanted = drawn ? (natural + drawn_divisor - 1) / drawn_divisor
                           : (has_kernel(valuation.process()) ? 1 : trusted_multiple) * natural;
  const int most = std::max(largest_allowed_n(valuation, 1) / finest_first_multiple, 1);
  int n = Grid(valuation.dates(), std::min(wanted, most)).largest_n();
  if (drawn && valuation.knocks() && !valuation.is_price() && n <= most_doubled_n) n *= 2;
  Ladder ladder{.coarse_n = affordable_n(setup, scheduler, n),
                .trusted_n = n,
                .rounding = std::vector<double>(valuation.outputs().size())};
  Method method = with_grid(setup.method, 1, ladder.coarse_n);
  if (drawn) {
    method.quadrature = Quadrature::drawn;
    method.scheme.assign(method.scheme.size(), Scheme::exact);
  }
  Tuning tuning;
  if (auto bias = may_round ? rounding_bias(setup, method) : std::nullopt) {
    tuning.precision = Precision::single;
    ladder.rounding = std::move(*bias);
  }
  const bool is_final = !can_hedge(valuation);
  ladder.base = fit_base(setup, method, tuning, is_final ? 0 : few_paths);
  return ladder;
}

/// Chooses the base term's grid, and learns the hedge there.
Ladder completed(Ladder ladder, const PilotSetup& setup, const Scheduler& scheduler) {
  const Valuation& valuation = *setup.valuation;
  const bool hedges = can_hedge(valuation);
  const bool has_room = ladder.coarse_n <= largest_allowed_n(valuation, 1) / finest_first_multiple;
  const bool has_time =
      scheduler.affordable_work(pilot_time_share) > few_paths * ladder.base.pilot.path_cost();
  if (!has_time) return ladder;
  if (!ladder.draws_integral() && has_room) {
    std::vector<WeightedTerm> terms = ladder.terms(setup);
    terms.back() = {terms.back().simulation, TermKind::halved};
    const Sample pilot(fit_estimator(setup.spec, terms, setup.goal, ladder.fit_options(setup)));
    ladder.finer = cheapest_refinement(pilot.statistics(),
                                       order_allowed_for(valuation, ladder.coarse_n), hedges);
  }
  if (!hedges) return ladder;
  BaseTerm& base = ladder.base;
  if (ladder.finer > 1) {
    base.tuning.halvings = std::countr_zero(static_cast<unsigned>(ladder.finer));
    base = fit_base(setup, base.method, base.tuning, few_paths);
  }
  base = with_hedge(setup, scheduler, std::move(base));
  if (!base.tuning.hedged) base = fit_base(setup, base.method, base.tuning, 0);
  return ladder;
}

}  // namespace

LastTerm Ladder::last_term(const Valuation& valuation) const {
  if (draws_integral()) return {reshaped_weight};
  const int n = coarse_n << (levels - 1);
  return {.weight = halved_weight(order_allowed_for(valuation, n), finer),
          .is_halved = true,
          .finer = static_cast<double>(finer),
          .keeps_paths = finer == 1,
          .needs_two_grids = has_kernel(valuation.process()),
          .may_turn = !resolves_kernel(valuation, n)};
}

std::vector<WeightedTerm> Ladder::terms(const PilotSetup& setup) const {
  const auto simulation = [&](int halvings, bool hedged) {
    Tuning tuning = hedged ? base.tuning : Tuning{.precision = base.tuning.precision};
    tuning.halvings = halvings;
    return setup.request->simulation(setup.valuation, with_grid(base.method, 1, coarse_n), tuning);
  };
  std::vector<WeightedTerm> all{
      {simulation(std::countr_zero(static_cast<unsigned>(finer)), true), TermKind::base}};
  if (draws_integral()) all.push_back({simulation(0, false), TermKind::reshaped});
  for (int level = 0; level < levels && !draws_integral(); ++level) {
    all.push_back(
        {level == 0 && finer == 1 ? all[0].simulation : simulation(level, true), TermKind::halved});
  }
  const Weight weight = last_term(*setup.valuation).weight;
  all.back().weight = weight.value;
  all.back().weight_error = weight.error;
  return all;
}

FitOptions Ladder::fit_options(const PilotSetup& setup) const {
  FitOptions options = setup.fit_options(base.betas);
  options.pilot_paths = few_paths;
  return options;
}

std::shared_ptr<const Estimator> Ladder::fit(const PilotSetup& setup) const {
  return fit_estimator(setup.spec, terms(setup), setup.goal, fit_options(setup));
}

std::optional<Ladder> Ladder::refined(const Valuation& valuation) const {
  Ladder next = *this;
  if (last_term(valuation).keeps_paths) {
    ++next.levels;
  } else {
    next.coarse_n *= 2;
  }
  const std::int64_t finest = std::int64_t{next.coarse_n} * std::max(finer, 1 << next.levels);
  if (next.levels > limits::levels || finest > largest_allowed_n(valuation, 1)) return std::nullopt;
  return next;
}

Ladder first_ladder(const PilotSetup& setup, const Scheduler& scheduler, bool may_round) {
  const Method& asked = setup.request->options().method;
  const bool may_draw =
      allows_drawn(asked, *setup.valuation) &&
      (asked.quadrature == Quadrature::drawn || suits_drawn_integral(*setup.valuation));
  const bool draws = may_draw && (asked.quadrature == Quadrature::drawn || !suits_halving(setup));
  const auto build = [&](bool drawn) {
    return completed(unhedged_ladder(setup, scheduler, drawn, may_round), setup, scheduler);
  };
  Ladder first = build(draws);
  const double pilot_work = static_cast<double>(paths_for_betas) * first.base.pilot.path_cost();
  if (!may_draw || asked.quadrature == Quadrature::drawn ||
      std::min(promised_work(setup, first.base.pilot), scheduler.affordable_work(1)) <
          pilots_to_try_both * pilot_work) {
    return first;
  }
  Ladder other = build(!draws);
  const auto work = [&](const Ladder& ladder) {
    return promised_work(setup, Sample(ladder.fit(setup)).statistics());
  };
  return least_gain_of_the_other * work(other) < work(first) ? other : first;
}

}  // namespace heston_rg::detail
