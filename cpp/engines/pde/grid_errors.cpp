#include "engines/pde/grid_errors.hpp"

#include <algorithm>

#include "engines/pde/grid/tune.hpp"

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
constexpr int first_level = 1;
constexpr int most_level = 20;
constexpr int longest_stride = 3;

/// A bound on the error that is left after the finest of three levels, from the last change and the
/// one before it. If the changes go on falling as they did, it is their sum, and at least a
/// multiple that covers the order 1. The earlier change guards against a last one that is small by
/// chance.
double bound_from(double last, double before) {
  const double fall = std::min(std::abs(last) / std::abs(before), TUNE(QMAX, 0.85));
  const double multiple =
      last == 0 ? TUNE(KK, 3) : std::max(TUNE(KK, 3), TUNE(KQ, 1) * fall / (1 - fall));
  return std::max(multiple * std::abs(last), TUNE(KB, 1.5) * std::abs(before));
}

}  // namespace

bool GridRun::measure(along::Direction direction, const Levels& around) {
  Levels coarser = around;
  Levels finer = around;
  --coarser[direction];
  ++finer[direction];
  const double more = solver->work(coarser) + solver->work(around) + solver->work(finer);
  if (more == HUGE_VAL) return false;
  is_over_budget = is_over_budget || work + more > most_work;
  if (is_over_budget) return false;
  const std::vector<WithError>& coarse = solver->at(coarser);
  const std::vector<WithError>& middle = solver->at(around);
  const std::vector<WithError>& fine = solver->at(finer);
  Ladder ladder{around};
  for (std::size_t o = 0; o < fine.size(); ++o) {
    ladder.changes.push_back(fine[o].value - middle[o].value);
    ladder.bounds.push_back(bound_from(ladder.changes[o], middle[o].value - coarse[o].value));
    // A finer mesh in the spot removes such an error, or else one in the variance does.
    if (direction != along::time) ladder.bounds[o] += fine[o].error / 2;
  }
  if (std::getenv("TRACE"))
    printf("dir %d at %d %d %d (%zu %zu %zu) value %.6f d' %.2e d %.2e\n", direction, around[0],
           around[1], around[2], solver->nodes(along::spot, around[0]),
           solver->nodes(along::variance, around[1]), solver->nodes(along::time, around[2]),
           middle.back().value, middle.back().value - coarse.back().value, ladder.changes.back());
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
  for (const along::Direction direction : {along::spot, along::variance, along::time}) {
    if (!run_->measure(direction, {first_level, first_level, first_level}))
      throw Unsuitable("it has too many dates and states for even the coarsest grid");
  }
  return true;
}

std::string DirectionError::name() const {
  return std::array{"spot mesh", "variance mesh", "time step"}[direction_];
}

double DirectionError::excess(const Budget& budget) const {
  const std::vector<double>& bounds = run_->ladders[direction_].bounds;
  double worst = 0;
  for (std::size_t o = 0; o < bounds.size(); ++o) {
    if (budget.tolerances[o] == HUGE_VAL) continue;
    worst = std::max(
        worst, bounds[o] / std::max(budget.room[o], shares[direction_] * budget.tolerances[o]));
  }
  return worst;
}

// A bound that was measured while another direction was coarser may be too small.
bool DirectionError::is_trusted(const Budget& /*budget*/) const {
  return run_->ladders[direction_].centre == run_->centre;
}

std::optional<Offer> DirectionError::next(const Budget& budget) const {
  if (!run_->solver) return std::nullopt;
  if (excess(budget) > 1 && !is_at_limit_) return Offer{Offer::Need::required};
  return is_trusted(budget) ? std::nullopt : std::optional(Offer{Offer::Need::at_the_end});
}

bool DirectionError::refine(const Budget& budget, Choices& choices) {
  Levels around = run_->centre;
  int& level = around[direction_];
  // There must be room to measure the other directions around the new centre too.
  const auto fits = [&] {
    for (std::size_t other = 0; other < along::count; ++other) {
      Levels finer = around;
      ++finer[other];
      if (run_->solver->work(finer) == HUGE_VAL) return false;
    }
    return true;
  };
  level = choices.take("level", first_level, most_level, [&] {
    const double levels = std::log(excess(budget)) / (orders[direction_] * std::log(level_ratio));
    const int current = level;
    if (excess(budget) <= 1 || is_at_limit_) return current;
    level = std::min(level + static_cast<int>(std::ceil(std::min<double>(levels, longest_stride))),
                     most_level);
    while (level > current && !fits()) --level;
    is_at_limit_ = level == current;
    return level;
  });
  const auto count = static_cast<double>(run_->solver->nodes(direction_, level + 1));
  choices.note(direction_ == along::time ? "steps" : "nodes", count);
  return run_->measure(direction_, around);
}

}  // namespace heston_rg::detail::pde
