#include "engines/pde/grid_errors.hpp"

#include <algorithm>

namespace heston_rg::detail::pde {
namespace {

// The scheme's order in each direction. A direction's cheapest share of the tolerance is in inverse
// proportion to it.
constexpr std::array<double, along::count> orders{4, 4, 2};
constexpr std::array<double, along::count> shares{0.245, 0.245, 0.49};
constexpr double domain_share = 0.02;
// Rounding leaves about this share of a contract's size, so a wider domain would gain nothing.
constexpr int most_digits = 12;
constexpr int least_digits = 4;
constexpr double work_for_wishes = 5e7;
constexpr int first_level = 1;
constexpr int most_level = 20;
constexpr int longest_stride = 2;

constexpr std::size_t most_columns_per_step = 4;
// With so many steps at level 0, the meshes are measured there, at half the cost.
constexpr std::size_t many_steps = 40;

/// How the last two changes of a direction bound its error. These multiples were fitted so that
/// about 99% of the intervals of random problems hold.
struct Caution {
  double of_last{};
  double of_earlier{};  ///< It guards against a last change that is small by chance.
};
constexpr std::array<Caution, along::count> cautions{{{0.75, 0.125}, {0.75, 0.16}, {1, 0.25}}};
// The multiple of the last change if it has changed sign.
constexpr double irregular = 1.5;
// The factor on a bound if the holder can exercise at any time, since errors then fall irregularly.
constexpr double caution_for_exercise = 2.25;
// The ratio of two changes counts as no more than these: in the value, in the bound if they differ
// in sign, and in the bound otherwise.
constexpr double slowest_trusted_fall = 0.45;
constexpr double slowest_swing = 0.8;
constexpr double slowest_fall = 0.92;
// As the correlation nears 1 or -1, the density gets a cliff, and the errors of the three
// directions no longer add up. Bounds grow once the share of the spot's variance that is its own
// falls below this.
constexpr double least_own_variance = 0.4;

/// The last change and all that would follow it if they went on falling at the same ratio, with a
/// bound on the error of that.
WithError remaining_change(double last, double earlier, Caution caution) {
  const double fall = last == 0 ? 0 : last / earlier;
  const auto rest = [&](double slowest) {
    const double ratio = std::min(std::abs(fall), slowest);
    return ratio / (1 - ratio);
  };
  const double multiple = fall < 0 ? std::max(irregular, rest(slowest_swing))
                                   : std::max(caution.of_last, rest(slowest_fall));
  return {last * (1 + (fall > 0 ? rest(slowest_trusted_fall) : 0)),
          std::max(multiple * std::abs(last), caution.of_earlier * std::abs(earlier))};
}

/// Theta does too, since the pricing equation gives it.
bool needs_second_derivatives(const Measure& measure) {
  return measure.size() > 1 || (measure.size() == 1 && measure[0].is("time"));
}

double caution_for(const GridProblem& problem) {
  return (problem.layers.has_anytime_right ? caution_for_exercise : 1) *
         std::max(least_own_variance / problem.own_variance, 1.0);
}

}  // namespace

bool GridRun::measure(along::Direction direction, const Levels& around) {
  Levels central = around;
  central[direction] = std::max(around[direction], first_level);
  Levels coarser = central;
  Levels finer = central;
  --coarser[direction];
  ++finer[direction];
  const double more = solver->work(coarser) + solver->work(central) + solver->work(finer);
  if (more == HUGE_VAL) return false;
  is_over_budget = is_over_budget || work + more > most_work;
  if (is_over_budget) return false;
  // A finer centre must leave time to measure the other directions around it.
  const double seconds = (around == centre ? 1 : along::count) * more * clock->seconds() / work;
  if (!ladders[direction].bounds.empty() && seconds > clock->seconds_until(1)) {
    is_late = true;
    return false;
  }
  const std::vector<WithError>& coarse = solver->at(coarser);
  const std::vector<WithError>& middle = solver->at(central);
  const std::vector<WithError>& fine = solver->at(finer);
  Ladder ladder{around};
  for (std::size_t o = 0; o < fine.size(); ++o) {
    const double last = fine[o].value - middle[o].value;
    const double earlier = middle[o].value - coarse[o].value;
    const auto [change, bound] = remaining_change(last, earlier, cautions[direction]);
    ladder.changes.push_back(change + middle[o].value - solver->at(around)[o].value);
    ladder.bounds.push_back(bound * caution_for(*problem));
    // A finer mesh in the spot removes such an error, or else one in the variance does.
    if (direction == along::spot || (direction == along::variance && std::isfinite(fine[o].error)))
      ladder.bounds[o] += fine[o].error / 2;
    const double caution = caution_for(*problem);
    const double of_earlier = caution * cautions[direction].of_earlier * earlier;
    ladder.shifts.push_back({caution * irregular * last, of_earlier, change - last});
    ladder.rests.push_back(std::max(
        ladder.bounds[o] - caution * irregular * std::abs(last) - std::abs(of_earlier), 0.0));
  }
  work += more;
  centre = around;
  ladders[direction] = std::move(ladder);
  return true;
}

std::vector<double> GridRun::values() {
  std::vector<double> result;
  for (const WithError& central : solver->at(centre)) result.push_back(central.value);
  for (const Ladder& ladder : ladders) {
    for (std::size_t o = 0; o < result.size(); ++o) result[o] += ladder.changes[o];
  }
  return result;
}

ErrorParts GridRun::parts_of_error(std::size_t output) const {
  ErrorParts parts;
  for (const Ladder& ladder : ladders) {
    parts.layout.insert(parts.layout.end(), ladder.centre.begin(), ladder.centre.end());
    parts.shifts.insert(parts.shifts.end(), ladder.shifts[output].begin(),
                        ladder.shifts[output].end());
    parts.rest += ladder.rests[output];
  }
  return parts;
}

DomainError::DomainError(GridRun& run) : run_(&run) {
  const GridProblem& problem = *run.problem;
  for (std::size_t s = 0; s < run.spots.size(); ++s) {
    for (const Measure& measure : run.measures)
      sizes_.push_back(problem.extent.size * unit_of(measure, *problem.process, problem.horizon()));
  }
}

std::vector<double> DomainError::bound(double /*doubt*/) const {
  std::vector<double> bounds = sizes_;
  for (double& bound : bounds) bound *= chance_;
  return bounds;
}

std::optional<Offer> DomainError::next(const Budget& /*budget*/) const {
  return run_->solver ? std::nullopt : std::optional(Offer{Offer::Need::essential});
}

bool DomainError::refine(const Budget& budget, Choices& choices) {
  const int digits = choices.take("digits", least_digits, most_digits, [&] {
    double chance = 1;
    for (std::size_t o = 0; o < sizes_.size(); ++o)
      chance = std::min(chance, domain_share * budget.tolerances[o] / sizes_[o]);
    return std::clamp<double>(std::ceil(-std::log10(chance)), least_digits, most_digits);
  });
  chance_ = std::pow(10.0, -digits);
  run_->solver.emplace(*run_->problem, run_->measures, run_->spots, chance_);
  Levels first{first_level, first_level, first_level};
  // A coarser mesh would have no node between the spot and the boundary of exercise.
  if (run_->problem->layers.has_anytime_right) {
    first = {first_level + 2, first_level, first_level + 1};
  } else if (run_->solver->nodes(along::time, 0) >= many_steps) {
    first[along::time] = 0;
  }
  // On the coarsest meshes a second derivative may seem to have settled, and be far off.
  if (std::ranges::any_of(run_->measures, needs_second_derivatives))
    first = {first_level + 2, first_level + 1, first[along::time]};
  for (const along::Direction direction : {along::spot, along::variance, along::time}) {
    if (!run_->measure(direction, first))
      throw Unsuitable("it has too many dates and states for even the coarsest grid");
  }
  return true;
}

std::string DirectionError::name() const {
  return std::array{"spot mesh", "variance mesh", "time step"}[direction_];
}

double GridRun::excess(along::Direction direction, const std::vector<double>& tols) const {
  double worst = 0;
  for (std::size_t o = 0; o < tols.size() && !is_at_limit[direction]; ++o) {
    // If a direction can go no finer, the others need not go far below its error.
    const double asked = tols[o] == HUGE_VAL && work < work_for_wishes ? wishes[o] : tols[o];
    double tol = asked;
    double others = 0;
    for (std::size_t other = 0; other < along::count; ++other) {
      if (other != direction) others += ladders[other].bounds[o];
      if (is_at_limit[other] && ladders[other].bounds[o] > asked)
        tol = std::max(tol, 2 * ladders[other].bounds[o]);
    }
    const double room = std::max(shares[direction] * tol, (1 - domain_share) * tol - others);
    if (tol < HUGE_VAL) worst = std::max(worst, ladders[direction].bounds[o] / room);
  }
  return worst;
}

// A bound that was measured on a far coarser grid may be too small.
bool DirectionError::is_trusted(const Budget& /*budget*/) const {
  int lag = 0;
  for (std::size_t d = 0; d < along::count; ++d)
    lag += run_->centre[d] - run_->ladders[direction_].centre[d];
  return lag <= 1;
}

std::optional<Offer> DirectionError::next(const Budget& budget) const {
  if (!run_->solver) return std::nullopt;
  // The largest error goes first, since it may be what the others seem to have.
  const auto excess = [&](along::Direction direction) {
    return run_->excess(direction, budget.tolerances);
  };
  const double largest =
      std::max({excess(along::spot), excess(along::variance), excess(along::time)});
  if (largest > 1 && excess(direction_) == largest && !run_->is_late)
    return Offer{Offer::Need::required};
  return is_trusted(budget) ? std::nullopt : std::optional(Offer{Offer::Need::at_the_end});
}

// A mesh that is far finer than the time steps shows the ripples that those leave, and not an error
// of its own, so it takes them along. The same holds between all three if the boundary of exercise
// at any time falls between their nodes.
Levels DirectionError::centre_with(int level) const {
  Levels levels = run_->centre;
  levels[direction_] = level;
  auto& [spot, variance, time] = levels;
  if (run_->problem->layers.has_anytime_right) {
    spot = std::max(spot, variance + 1);
    time = std::max(time, spot - 1);
  }
  // A mesh that only looks for a narrow peak needs no steps for that.
  if (run_->ladders[along::spot].bounds[0] == HUGE_VAL) return levels;
  const std::size_t columns = run_->solver->nodes(along::spot, spot);
  while (most_columns_per_step * run_->solver->nodes(along::time, time) < columns) ++time;
  return levels;
}

/// Whether every direction can be measured around this level.
bool DirectionError::fits(int level) const {
  for (std::size_t other = 0; other < along::count; ++other) {
    Levels finer = centre_with(level);
    finer[other] = std::max(finer[other], first_level) + 1;
    if (run_->solver->work(finer) == HUGE_VAL) return false;
  }
  return true;
}

bool DirectionError::refine(const Budget& budget, Choices& choices) {
  const int level = choices.take("level", 0, most_level, [&] {
    const int current = run_->centre[direction_];
    const double excess = run_->excess(direction_, budget.tolerances);
    if (excess <= 1 || run_->is_late) return current;
    const double stride = std::log(excess) / (orders[direction_] * std::log(level_ratio));
    const int from = std::max(current, first_level);
    for (int finer = std::min(
             from + static_cast<int>(std::clamp<double>(stride, 1, longest_stride)), most_level);
         finer > from; --finer) {
      if (fits(finer)) return finer;
    }
    run_->is_at_limit[direction_] = true;
    return current;
  });
  const std::size_t finest = run_->solver->nodes(direction_, std::max(level, first_level) + 1);
  choices.note(direction_ == along::time ? "steps" : "nodes", static_cast<double>(finest));
  // Out of time, a source stays in the loop, since it may still have to be measured again.
  const bool was_late = run_->is_late;
  return run_->measure(direction_, centre_with(level)) || (run_->is_late && !was_late);
}

}  // namespace heston_rg::detail::pde
