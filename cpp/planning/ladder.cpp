#include "planning/ladder.hpp"

#include <algorithm>

#include "estimation/sample.hpp"
#include "heston_rg/limits.hpp"
#include "planning/bias_model.hpp"
#include "planning/differentiation.hpp"
#include "planning/grid_choice.hpp"
#include "planning/method.hpp"
#include "planning/rounding_pilot.hpp"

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

bool has_kernel(const Portfolio& portfolio) {
  return portfolio.dynamics().factors[0].kernel.has_value();
}

double order_allowed_for(const Portfolio& portfolio, int n) {
  return std::min(std::ranges::min(cautious_orders(portfolio, n)),
                  has_full_order(portfolio) || portfolio.dynamics().joint()
                      ? least_smooth_order
                      : least_continuous_order);
}

/// Where Ninomiya-Victoir is defined, its cheap steps suit a payoff that conditioning leaves
/// smooth.
bool suits_halving(const PilotSetup& setup) {
  for (std::size_t c = 0; c < setup.portfolio->contracts(); ++c) {
    if (!setup.portfolio->profile(c).is_strip) return false;
  }
  return std::ranges::count(setup.method.scheme, Scheme::exact) == 0;
}

/// Halves n while max_seconds leaves time for so few paths that their noise would hide any bias.
int affordable_n(const PilotSetup& setup, const Scheduler& scheduler, int n) {
  constexpr double least_useful_paths = 8192;
  constexpr double least_seconds =
      0.25;  // However short the limit, a first estimate has this long.
  const double work = std::max(scheduler.affordable_work(1), least_seconds * work_per_second);
  const auto is_too_fine = [&] {
    return least_useful_paths * TermSetup(setup.simulation(1, n), TermKind::base).cost > work;
  };
  while (work < HUGE_VAL && n > 1 && is_too_fine()) {
    const int coarser = Grid(setup.portfolio->dates(), n / 2).largest_n();
    if (coarser >= n) break;
    n = coarser;
  }
  return n;
}

Ladder unhedged_ladder(const PilotSetup& setup, const Scheduler& scheduler, bool drawn,
                       bool may_round) {
  const Portfolio& portfolio = *setup.portfolio;
  const int natural = std::max(natural_n(portfolio), setup.least_n);
  const int wanted = drawn ? (natural + drawn_divisor - 1) / drawn_divisor
                           : (has_kernel(portfolio) ? 1 : trusted_multiple) * natural;
  const int most = std::max(largest_allowed_n(portfolio, 1) / finest_first_multiple, 1);
  int n = Grid(portfolio.dates(), std::min(wanted, most)).largest_n();
  if (drawn && portfolio.knocks() && !portfolio.is_price() && n <= most_doubled_n) n *= 2;
  Ladder ladder{.coarse_n = affordable_n(setup, scheduler, n),
                .trusted_n = n,
                .rounding = std::vector<double>(portfolio.outputs().size())};
  Method method = with_grid(setup.method, 1, ladder.coarse_n);
  if (drawn) {
    method.quadrature = Quadrature::drawn;
    method.scheme.assign(method.scheme.size(), Scheme::exact);
  }
  Levers levers;
  if (auto bias = may_round ? rounding_bias(setup, method) : std::nullopt) {
    levers.precision = Precision::single;
    ladder.rounding = std::move(*bias);
  }
  const bool is_final = !can_hedge(portfolio);
  ladder.base = fit_base(setup, method, levers, is_final ? 0 : few_paths);
  return ladder;
}

/// Chooses the base term's grid, and learns the hedge there.
Ladder completed(Ladder ladder, const PilotSetup& setup, const Scheduler& scheduler) {
  const Portfolio& portfolio = *setup.portfolio;
  const bool hedges = can_hedge(portfolio);
  const bool has_room = ladder.coarse_n <= largest_allowed_n(portfolio, 1) / finest_first_multiple;
  const bool has_time =
      scheduler.affordable_work(pilot_time_share) > few_paths * ladder.base.pilot.path_cost();
  if (!has_time) return ladder;
  if (!ladder.draws_integral() && has_room) {
    std::vector<WeightedTerm> terms = ladder.terms(setup);
    terms.back() = {terms.back().simulation, TermKind::halved};
    const Sample pilot(fit_estimator(setup.spec, terms, setup.goal, ladder.fit_options(setup)));
    ladder.finer = cheapest_refinement(pilot.statistics(),
                                       order_allowed_for(portfolio, ladder.coarse_n), hedges);
  }
  if (!hedges) return ladder;
  BaseTerm& base = ladder.base;
  if (ladder.finer > 1) {
    base.levers.halvings = std::countr_zero(static_cast<unsigned>(ladder.finer));
    base = fit_base(setup, base.method, base.levers, few_paths);
  }
  base = with_hedge(setup, scheduler, std::move(base));
  if (!base.levers.hedged) base = fit_base(setup, base.method, base.levers, 0);
  return ladder;
}

}  // namespace

LastTerm Ladder::last_term(const Portfolio& portfolio) const {
  if (draws_integral()) return {reshaped_weight};
  const int n = coarse_n << (levels - 1);
  return {.weight = halved_weight(order_allowed_for(portfolio, n), finer),
          .is_halved = true,
          .finer = static_cast<double>(finer),
          .keeps_paths = finer == 1,
          .needs_two_grids = has_kernel(portfolio),
          .may_turn = !resolves_kernel(portfolio, n)};
}

std::vector<WeightedTerm> Ladder::terms(const PilotSetup& setup) const {
  const auto simulation = [&](int halvings, bool hedged) {
    Levers levers = hedged ? base.levers : Levers{.precision = base.levers.precision};
    levers.halvings = halvings;
    return setup.request->simulation(setup.portfolio, with_grid(base.method, 1, coarse_n), levers);
  };
  std::vector<WeightedTerm> all{
      {simulation(std::countr_zero(static_cast<unsigned>(finer)), true), TermKind::base}};
  if (draws_integral()) all.push_back({simulation(0, false), TermKind::reshaped});
  for (int level = 0; level < levels && !draws_integral(); ++level) {
    all.push_back(
        {level == 0 && finer == 1 ? all[0].simulation : simulation(level, true), TermKind::halved});
  }
  const Weight weight = last_term(*setup.portfolio).weight;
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

std::optional<Ladder> Ladder::refined(const Portfolio& portfolio) const {
  Ladder next = *this;
  if (last_term(portfolio).keeps_paths) {
    ++next.levels;
  } else {
    next.coarse_n *= 2;
  }
  const std::int64_t finest = std::int64_t{next.coarse_n} * std::max(finer, 1 << next.levels);
  if (next.levels > limits::levels || finest > largest_allowed_n(portfolio, 1)) return std::nullopt;
  return next;
}

Ladder first_ladder(const PilotSetup& setup, const Scheduler& scheduler, bool may_round) {
  const Method& asked = setup.request->options().method;
  const bool may_draw =
      allows_drawn(asked, *setup.portfolio) &&
      (asked.quadrature == Quadrature::drawn || suits_drawn_integral(*setup.portfolio));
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
