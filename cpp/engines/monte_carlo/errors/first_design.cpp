#include "engines/monte_carlo/errors/first_design.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "accuracy/loop.hpp"
#include "engines/monte_carlo/controls/hedge_fit.hpp"
#include "engines/monte_carlo/errors/precision.hpp"
#include "engines/monte_carlo/errors/weak_order.hpp"
#include "engines/monte_carlo/greeks/differentiation.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "heston_rg/limits.hpp"

namespace heston_rg::detail {
namespace {

// The limits on n must leave room to refine the first grid this much.
constexpr int room_to_refine = 8;
// Refining a probe from afar discards the sample, so a fast variance starts on a finer grid.
constexpr double most_natural_n_afar = 96;
// Where payoffs take most of the time, longer steps would add noise and bias, and hardly save work.
constexpr double most_halved_cost = 0.9;
// A Greek of a barrier feels the law of a period's variance near 0. Two sampled integrals a period
// leave a tenth of the bias of one. With more dates than this, one leaves little.
constexpr int most_doubled_n = 24;
// A run of this many pilots' work can afford to try both kinds of step. The first kind seldom needs
// refining where it is tried first, so the other must promise clearly less work.
constexpr double pilots_to_try_both = 1500;
constexpr double least_gain_of_the_other = 1.5;

// A hedge that is fitted on M paths adds about overfit / M to the variance. So the best M is the
// root of overfit times the work of the run over the work of one path to learn from.
constexpr double overfit = 800;
constexpr int least_learning_paths = 1536;
constexpr int most_learning_paths = 65'536;
constexpr double learning_markup = 1.3;  // A hedged path costs this much more than a plain one.
// Summing the normal equations takes this many nanoseconds per path and output.
constexpr double equations_cost = 1000;
constexpr double most_learning_share = 0.2;  // Of the work without a hedge, and of max_seconds.
// A hedge removes what Sobol' points would have removed, so it must gain clearly more than they do.
constexpr double least_gain_of_hedging = 1.15;
constexpr std::size_t paths_for_betas = 768;  // Betas from so many paths add 2% to the variance.
// A lean is one number, so a share of the hedge's paths shows it. A plan records it in percent.
constexpr int learning_paths_per_leaning_path = 4;
constexpr int most_lean = 75;

/// A design, what the pilot of its base term showed, and the decisions that led to it.
struct Candidate {
  Design design;
  Statistics pilot;
  Choices choices;
  std::shared_ptr<const Estimator> base{};  // The estimator that the pilot was fitted for.
};

double promised_work(const Run& run, const Statistics& pilot) {
  return unbiased_work(pilot, run.tolerances(pilot));
}

/// A correction makes an estimator that no Method can name. So it is left out where the caller has
/// named an order, or may give the method back to repeat a price with the same paths.
bool may_correct(const RunSetup& setup) {
  const Method& method = setup.method;
  return method.quadrature == Quadrature::drawn ||
         (!method.nu && !(setup.goal.paths && setup.valuation->is_price()) &&
          !setup.valuation->all_have_transforms() && method.composition == Composition::strang &&
          method.control_means != ControlMeans::scheme);
}

/// Where Ninomiya-Victoir is defined, its cheap steps suit options, which conditioning smooths.
bool suits_halving(const RunSetup& setup) {
  for (std::size_t c = 0; c < setup.valuation->contracts(); ++c) {
    if (!setup.valuation->profile(c).is_strip) return false;
  }
  return std::ranges::count(setup.method.scheme, Scheme::exact) == 0;
}

/// A probe is about as noisy as the payoff under a leverage, where nothing is smoothed, and where
/// the matched step has order 1, since two grids then part whenever a variance is near 0.
/// It is then taken on a coarser grid than usual, far from the estimator's.
bool probes_from_afar(const Run& run, const Probe& probe) {
  const Valuation& valuation = *run.setup.valuation;
  return probe.corrects && ((has_leverage(valuation.process()) && has_full_order(valuation)) ||
                            (joint_order(valuation) == mended_order && valuation.tails().empty()));
}

/// The n of a probe that halves its steps, over natural_n.
double natural_multiple(const Run& run, const Probe& probe) {
  const Process& process = run.setup.valuation->process();
  if (probes_from_afar(run, probe)) return has_leverage(process) ? 1 : 0.5;
  // Under a kernel the first refinement is always taken, and so gets to twice natural_n.
  return has_kernel(process) ? 1 : 2;
}

/// A hedge leaves so little noise that the bias then needs a grid twice as fine again.
bool hedges_from_afar(const Run& run, const Probe& probe) {
  return natural_multiple(run, probe) < 1 && can_hedge(*run.setup.valuation);
}

/// The coarsest grid on which this kind of probe shows the bias.
int trusted_n(const Run& run, const Probe& probe, int most_n) {
  const Probe::Kind kind = probe.kind;
  const Valuation& valuation = *run.setup.valuation;
  const bool starts_finer = hedges_from_afar(run, probe);
  const int natural = std::max(
      natural_n(valuation, starts_finer ? most_natural_n_afar : most_natural_n), run.least_n);
  if (kind == Probe::Kind::next_order) return std::min(natural, most_n);
  const int wanted =
      kind == Probe::Kind::reshaped
          ? (natural + steps_per_sampled_step - 1) / steps_per_sampled_step
          : std::max({static_cast<int>(std::ceil(natural_multiple(run, probe) * natural)),
                      run.least_n, first_n(1)});
  const int n = valuation.grid(std::min(wanted, most_n)).largest_n();
  const bool doubles = kind == Probe::Kind::reshaped && valuation.knocks() &&
                       !valuation.is_price() && n <= most_doubled_n;
  return doubles ? 2 * n : n;
}

/// Halves n while max_seconds leaves time for so few paths that their noise would hide any bias.
int affordable_n(const Run& run, int n, int least) {
  const double work = std::max(run.scheduler->affordable_work(1),
                               least_seconds_before_refusal / 2 * work_per_second);
  const auto cost = [&](int of) {
    return TermSetup(run.setup.simulation(1, of), TermKind::base).cost;
  };
  while (work < HUGE_VAL && n >= 2 * least && least_base_paths * cost(n) > work) {
    const int coarser = run.setup.valuation->grid(n / 2).largest_n();
    if (coarser >= n || cost(coarser) > most_halved_cost * cost(n)) break;
    n = coarser;
  }
  return n;
}

/// Fits the controls on the grid of the base term. With 0 paths it takes as many as they need.
void fit_base(const Run& run, Candidate& candidate, std::size_t pilot_paths) {
  const RunSetup& setup = run.setup;
  Design& design = candidate.design;
  Tuning tuning = design.tuning;
  tuning.halvings = std::countr_zero(static_cast<unsigned>(design.probe.finer));
  FitOptions options = setup.fit_options();
  options.pilot_paths = pilot_paths;
  candidate.base = fit_estimator(
      setup.spec,
      {{setup.request->simulation(setup.valuation, design.method, tuning), TermKind::base}},
      setup.goal, options);
  design.betas = candidate.base->betas();
  candidate.pilot = Sample(candidate.base).statistics();
}

/// A noisy probe is better taken on a coarser grid than the estimator's, where its weight is
/// smaller. This is the ratio of the two grids, 1, 2 or 4, with the least work for a given error.
int cheapest_ratio(const Run& run, const Design& design, bool hedged) {
  const Statistics pilot = Sample(design.fit(run.setup)).statistics();
  const Valuation& valuation = *run.setup.valuation;
  const auto root_of_work = [&](int finer) {
    Probe probe = design.probe;
    probe.finer = finer;
    // Without a correction, the finer grid must be one that a Method can name.
    if (!probe.corrects && valuation.grid(finer * probe.n).total_steps() !=
                               finer * valuation.grid(probe.n).total_steps())
      return HUGE_VAL;
    const double growth = std::pow(finer_grid_slowdown(hedged), std::log2(finer) / 2);
    const double weight = probe.weight().highest() / design.probe.weight().highest();
    double worst = 0;
    for (std::size_t o = 0; o < pilot.outputs(); ++o) {
      double sum = 0;
      for (std::size_t t = 0; t < pilot.terms.size(); ++t) {
        const TermStatistics& term = pilot.terms[t];
        sum += (t + probe.terms() < pilot.terms.size() ? growth : weight) *
               std::sqrt(term.pilot_variances[o] * term.cost);
      }
      worst = std::max(worst, sum);
    }
    return worst;
  };
  return std::ranges::min(std::array{1, 2, 4}, {}, root_of_work);
}

/// Learns a hedge on so many paths, or with 0 on as many as repay their work, up to `most_paths`.
/// It returns their number.
int learn_hedge(const Run& run, Candidate& candidate, int paths, double path_cost = 0,
                double most_paths = 0) {
  const RunSetup& setup = run.setup;
  Design& design = candidate.design;
  design.method.sampler = Sampler::latin;
  design.tuning.hedged = true;
  const TermSetup term(design.terms(setup)[0].simulation, TermKind::base);
  HedgeLearner learner(
      term, mix_seed({setup.request->seed(), static_cast<std::uint64_t>(Purpose::hedge)}),
      setup.request->threads());
  learner.reach(least_learning_paths);
  if (paths == 0) {
    Statistics hedged = candidate.pilot;
    hedged.terms[0].pilot_variances = learner.fit().variances;
    hedged.terms[0].cost = term.cost;
    paths = static_cast<int>(
        std::clamp<double>(std::sqrt(overfit * promised_work(run, hedged) / path_cost),
                           least_learning_paths, most_paths));
  }
  learner.reach(paths);
  design.tuning.hedge = learner.fit().coefficients;
  design.method.sampler = setup.request->options().method.sampler.value_or(Sampler::latin);
  fit_base(run, candidate, paths_for_betas);
  return paths;
}

void learn_lean(Candidate& candidate, std::uint64_t paths) {
  const int percent = candidate.choices.take("lean in percent", -most_lean, most_lean, [&] {
    const FittedTerm& base = candidate.base->terms[0];
    const double lean =
        best_lean(base.setup, base.coefficients, mix_seed({candidate.base->seed, paths}), paths);
    return std::clamp<double>(std::round(100 * lean), -most_lean, most_lean);
  });
  candidate.design.tuning.lean = percent / 100.0;
}

/// Adds a learned hedge, if that can repay its fit and then does lower the work.
void try_hedge(const Run& run, Candidate& candidate) {
  const int paths = candidate.choices.take("paths to learn a hedge", 0, most_learning_paths, [&] {
    const double work = promised_work(run, candidate.pilot);
    const double affordable =
        std::min(most_learning_share * work, run.scheduler->affordable_work(most_learning_share));
    const double cost = learning_markup * candidate.pilot.path_cost() +
                        equations_cost * static_cast<double>(candidate.pilot.outputs());
    if (!run.setup.valuation->reduction().hedges || affordable < least_learning_paths * cost)
      return 0;
    Candidate hedged = candidate;
    const int learned =
        learn_hedge(run, hedged, 0, cost, std::min<double>(affordable / cost, most_learning_paths));
    if (least_gain_of_hedging * promised_work(run, hedged.pilot) >= work) return 0;
    candidate.design = std::move(hedged.design);
    candidate.pilot = std::move(hedged.pilot);
    candidate.base = std::move(hedged.base);
    return learned;
  });
  if (paths == 0) fit_base(run, candidate, 0);
  if (paths > 0 && candidate.choices.replays()) learn_hedge(run, candidate, paths);
  if (paths > 0 && run.setup.valuation->process().joint())
    learn_lean(candidate, paths / learning_paths_per_leaning_path);
}

Candidate build(const Run& run, bool samples_integral, Choices given) {
  const RunSetup& setup = run.setup;
  const Valuation& valuation = *setup.valuation;
  Candidate candidate{.design = {.method = setup.method}, .pilot = {}, .choices = std::move(given)};
  Design& design = candidate.design;
  Probe& probe = design.probe;
  Choices& choices = candidate.choices;

  probe.nu = setup.method.nu.value_or(1);
  probe.corrects = may_correct(setup);
  // Below the full order, the terms of the next order do not show what random grids leave of the
  // bias. They are then taken to leave all of it.
  probe.kind =
      probe.nu > 1 && has_full_order(valuation) ? Probe::Kind::next_order : Probe::Kind::halved;
  if (choices.flag("sampled integral", [&] { return samples_integral; })) {
    if (!probe.corrects || !allows_drawn(setup.request->options().method, valuation))
      refuse_plan("with a sampled integral, which this call cannot use");
    probe.kind = Probe::Kind::reshaped;
    design.method.quadrature = Quadrature::drawn;
    design.method.scheme.assign(design.method.scheme.size(), Scheme::exact);
  }

  const int least_n = probe.nu > 1 ? 2 : 1;
  const int most_n =
      std::max(largest_allowed_n(valuation, probe.nu > 1 ? 3 : 1) / room_to_refine, least_n);
  design.trusted_n = trusted_n(run, probe, most_n);
  design.place_probe(valuation, choices.take("n", least_n, limits::n, [&] {
    return affordable_n(run, design.trusted_n, least_n);
  }));
  design.method = with_grid(design.method, probe.nu, probe.n);

  const bool hedges = probe.corrects && can_hedge(valuation);
  if (probe.corrects) {
    if (run.may_round) try_single_precision(setup, design, choices);
    fit_base(run, candidate, hedges ? few_paths : 0);
  }
  const bool has_time =
      run.scheduler->affordable_work(refining_time_share) > few_paths * candidate.pilot.path_cost();
  if (probe.kind != Probe::Kind::reshaped && probe.nu < 3) {
    probe.finer = 1 << choices.take("halvings of the base term", 0, 3, [&] {
      const bool is_afar = probes_from_afar(run, probe);
      // The payoffs of many assets' Greeks cost more than their steps, however short the time.
      const bool steps_are_cheap = is_afar && !valuation.spot_bumps().empty();
      if (!(has_time || steps_are_cheap) || probe.n > most_n) return 0;
      if (is_afar) return hedges_from_afar(run, probe) ? 3 : 2;
      return std::countr_zero(static_cast<unsigned>(cheapest_ratio(run, design, hedges)));
    });
  }
  if (hedges && choices.flag("tries a hedge", [&] { return has_time; })) {
    if (probe.finer > 1) fit_base(run, candidate, few_paths);
    try_hedge(run, candidate);
  }
  return candidate;
}

}  // namespace

Design first_design(const Run& run, Choices& choices) {
  const RunSetup& setup = run.setup;
  const Method& asked = setup.request->options().method;
  const bool must_sample = asked.quadrature == Quadrature::drawn;
  const bool has_both = !must_sample && may_correct(setup) &&
                        allows_drawn(asked, *setup.valuation) &&
                        suits_drawn_integral(*setup.valuation);
  const bool samples_first = must_sample || (has_both && !suits_halving(setup));
  Candidate best = build(run, samples_first, choices);

  if (has_both && !choices.replays() &&
      std::min(promised_work(run, best.pilot), run.scheduler->affordable_work(1)) >=
          pilots_to_try_both * few_paths * best.pilot.path_cost()) {
    const auto work = [&](const Candidate& candidate) {
      return promised_work(run, Sample(candidate.design.fit(setup)).statistics());
    };
    Candidate other = build(run, !samples_first, choices);
    if (least_gain_of_the_other * work(other) < work(best)) best = std::move(other);
  }
  choices = std::move(best.choices);
  return std::move(best.design);
}

}  // namespace heston_rg::detail
