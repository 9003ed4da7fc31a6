#include "engines/monte_carlo/errors/level_pilot.hpp"

#include <stdexcept>

#include "engines/monte_carlo/errors/cost_model.hpp"
#include "engines/monte_carlo/errors/ladder.hpp"

namespace heston_rg::detail {
namespace {

constexpr double refining_time_share = 0.5;  // Of max_seconds.
constexpr double rounding_margin = 1e-5;     // Keeps a half-width that just meets tol below it.
constexpr double reshaped_path_share = 0.2;  // With paths. Its noise then adds a few percent.

/// What the bias that no grid removes leaves of each tolerance.
std::vector<double> room_for(const PilotSetup& setup, const Ladder& ladder,
                             const Statistics& statistics) {
  std::vector<double> room = reachable_tolerances(setup.goal, statistics, setup.fixed_bias);
  for (std::size_t o = 0; o < room.size(); ++o) {
    room[o] = room[o] * (1 - rounding_margin) - statistics.constant_errors[o] -
              setup.fixed_bias[o] - ladder.rounding[o];
  }
  return room;
}

void fill(Sample& sample, Scheduler& scheduler, double paths, const LastTerm& last) {
  const Statistics& statistics = sample.statistics();
  const TermStatistics& term = statistics.terms.back();
  const double share =
      last.is_halved ? 1 : std::clamp(term.least_paths / paths, reshaped_path_share, 1.0);
  scheduler.expect(paths * (statistics.path_cost() - (1 - share) * term.cost));
  sample.fill(scheduler, paths, share);
}

Candidate climb(const PilotSetup& setup, Scheduler& scheduler, bool may_round) {
  Ladder ladder = first_ladder(setup, scheduler, may_round);
  LastTerm last = ladder.last_term(*setup.valuation);
  Sample sample(ladder.fit(setup));
  const std::vector<double> none(setup.fixed_bias.size());
  const auto grow = [&](Sample& own, const Ladder& rungs, const LastTerm& term) {
    const Statistics& statistics = own.statistics();
    if (setup.goal.paths) {
      if (statistics.started()) return false;
      fill(own, scheduler, *setup.goal.paths, term);
      return true;
    }
    const std::vector<double> room = room_for(setup, rungs, statistics);
    const double quantile = quantile_of(statistics, setup.goal.confidence, true);
    const auto errors = [&](double discount) {
      return wanted_errors(
          {statistics.started() ? bias_left(statistics, term, discount) : none, none}, room,
          quantile);
    };
    // A bias that may be noise does not yet ask for paths: they will shrink it.
    return own.grow(scheduler, errors(1)) || own.grow(scheduler, errors(0));
  };
  const auto refine = [&] {
    std::optional<Ladder> next = ladder.refined(*setup.valuation);
    if (!next || !scheduler.has_time(refining_time_share)) return false;
    LastTerm next_last = next->last_term(*setup.valuation);
    next_last.before = last.corrections(sample.statistics());
    // The coarser sample stands until the finer one has paths.
    return scheduler.attempt([&] {
      const bool keeps_paths = next_last.keeps_paths && !setup.goal.paths;
      Sample finer = keeps_paths ? sample : Sample(next->fit(setup));
      if (keeps_paths) {
        finer.extend(scheduler, extend_estimator(sample.estimator(), next->terms(setup), setup.goal,
                                                 next->fit_options(setup)));
      } else {
        grow(finer, *next, next_last);
      }
      sample = std::move(finer);
      ladder = std::move(*next);
      last = std::move(next_last);
    });
  };
  bool confirmed = true;
  bool has_looked = true;
  for (bool growing = true; growing;) {
    const Statistics& statistics = sample.statistics();
    const std::vector<double> room = room_for(setup, ladder, statistics);
    const double quantile = quantile_of(statistics, setup.goal.confidence, true);
    if (statistics.started() &&
        (setup.goal.paths ? shows_bias(statistics, last, room)
                          : worth_refining(statistics, last, room, quantile))) {
      confirmed = refine();
      if (confirmed) continue;
    }
    growing = grow(sample, ladder, last);
    if (setup.goal.paths) continue;
    if (!growing) {
      has_looked =
          scheduler.attempt([&] { growing = sample.look_for_rare_events(setup.goal.max_seconds); });
    }
    std::optional<Candidate> in_doubles;
    if (sample.outgrows_precision() && scheduler.has_time(refining_time_share) &&
        scheduler.attempt([&] { in_doubles = climb(setup, scheduler, false); }))
      return std::move(*in_doubles);
  }
  confirmed = confirmed && ladder.coarse_n << (ladder.levels - 1) >= ladder.trusted_n;
  for (const TermStatistics& term : sample.statistics().terms) {
    confirmed =
        confirmed && term.paths >= std::min(term.least_paths, setup.goal.paths.value_or(HUGE_VAL));
  }
  // With paths, no further round shrinks a correction that is only noise, and the error holds it.
  std::vector<double> left = bias_left(sample.statistics(), last, setup.goal.paths ? 1 : 0);
  for (std::size_t o = 0; o < left.size(); ++o) left[o] += ladder.rounding[o];
  return {.nu = 1,
          .n = ladder.coarse_n * ladder.finer,
          .statistics = sample.statistics(),
          .level_bias = left,
          .bias_confirmed = confirmed && has_looked,
          .sample = std::make_shared<const Sample>(std::move(sample))};
}

}  // namespace

bool suits_levels(const PilotSetup& setup) {
  const Method& method = setup.method;
  // Only the ladder measures the bias of a drawn integral.
  if (method.quadrature == Quadrature::drawn) return true;
  // With paths, a price keeps to terms that a Method can name.
  return !(setup.goal.paths && setup.valuation->is_price()) && !method.nu &&
         !setup.valuation->all_have_transforms() && method.composition == Composition::strang &&
         method.control_means != ControlMeans::scheme;
}

Candidate sample_levels(const PilotSetup& setup, Scheduler& scheduler) {
  try {
    return climb(setup, scheduler, true);
  } catch (const std::invalid_argument&) {
    // A value may have left the range of a float alone. If not, the error comes again.
    return climb(setup, scheduler, false);
  }
}

}  // namespace heston_rg::detail
