#include "planning/level_pilot.hpp"

#include <stdexcept>

#include "planning/cost_model.hpp"
#include "planning/ladder.hpp"

namespace heston_rg::detail {
namespace {

constexpr double refining_time_share = 0.5;  // Of max_seconds.
constexpr double rounding_margin = 1e-5;     // Keeps a half-width that just meets tol below it.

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

Candidate climb(const PilotSetup& setup, Scheduler& scheduler, bool may_round) {
  Ladder ladder = first_ladder(setup, scheduler, may_round);
  LastTerm last = ladder.last_term(*setup.portfolio);
  Sample sample(ladder.fit(setup));
  const std::vector<double> none(setup.fixed_bias.size());
  const auto bias = [&](double discount) {
    return sample.statistics().started() ? bias_left(sample.statistics(), last, discount) : none;
  };
  const auto refine = [&] {
    std::optional<Ladder> next = ladder.refined(*setup.portfolio);
    if (!next || !scheduler.has_time(refining_time_share)) return false;
    ladder = std::move(*next);
    std::vector<Correction> before = last.corrections(sample.statistics());
    last = ladder.last_term(*setup.portfolio);
    last.before = std::move(before);
    if (last.keeps_paths) {
      sample.extend(scheduler, extend_estimator(sample.estimator(), ladder.terms(setup), setup.goal,
                                                ladder.fit_options(setup)));
    } else {
      sample = Sample(ladder.fit(setup));
    }
    return true;
  };
  bool confirmed = true;
  for (bool growing = true; growing;) {
    const Statistics& statistics = sample.statistics();
    const std::vector<double> room = room_for(setup, ladder, statistics);
    const double quantile = quantile_of(statistics, setup.goal.confidence, true);
    if (statistics.started() && worth_refining(statistics, last, room, quantile)) {
      confirmed = refine();
      if (confirmed) continue;
    }
    // A bias that may be noise does not yet ask for paths: they will shrink it.
    growing = sample.grow(scheduler, wanted_errors({bias(1), none}, room, quantile)) ||
              sample.grow(scheduler, wanted_errors({bias(0), none}, room, quantile));
  }
  for (const TermStatistics& term : sample.statistics().terms) {
    confirmed = confirmed && term.paths >= term.least_paths;
  }
  std::vector<double> left = bias(0);
  for (std::size_t o = 0; o < left.size(); ++o) left[o] += ladder.rounding[o];
  return {.nu = 1,
          .n = ladder.coarse_n * ladder.finer,
          .statistics = sample.statistics(),
          .level_bias = left,
          .bias_confirmed = confirmed,
          .sample = std::make_shared<const Sample>(std::move(sample))};
}

}  // namespace

bool suits_levels(const PilotSetup& setup) {
  const Method& method = setup.method;
  return !setup.goal.paths && !method.nu && setup.spec.derivatives.empty() &&
         !setup.portfolio->all_have_transforms() && method.composition == Composition::strang &&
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
