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
WithError beyond(double last, double before, along::Direction direction) {
  const bool is_time = direction == along::time;
  const double fall = last == 0 ? 0 : last / before;
  const double kept = std::min(std::abs(fall), TUNE(QMAX, 0.8));
  const double rest = kept / (1 - kept);
  const double least = fall < 0 ? TUNE(KN, 1.5) : (is_time ? TUNE(KT, 1) : TUNE(KS, 1));
  const double bound = std::max(std::abs(last) * std::max(least, TUNE(KQ, 1) * rest), (is_time ? TUNE(KBT, 0.4) : TUNE(KBS, 0.2)) * std::abs(before));
  const double usual = std::min(kept, is_time ? 0.5 : TUNE(QS, 0.45));
  return {last * (1 + (fall > 0 ? TUNE(EXT, 1) * usual / (1 - usual) : 0)), TUNE(KK, 1) * bound};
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
    const auto [change, bound] = beyond(fine[o].value - middle[o].value, middle[o].value - coarse[o].value, direction);
    ladder.changes.push_back(change);
    ladder.bounds.push_back(bound);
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
  if (const char* scan = std::getenv("SCAN")) {
    Levels base{scan[0] - '0', scan[1] - '0', scan[2] - '0'};
    for (const along::Direction d : {along::spot, along::variance, along::time}) {
      if (scan[3] != 0 && scan[3] - '0' != d) continue;
      Levels l = base;
      l[d] = 6;
      const double ref = run_->solver->at(l).back().value;
      for (l[d] = 0; l[d] < 5; ++l[d]) printf("%4zu %+8.1f |", run_->solver->nodes(d, l[d]), 1e4 * (run_->solver->at(l).back().value - ref));
      printf(" %.5f\n", ref);
    }
    fflush(stdout);
    throw Unsuitable("scan");
  }
  for (const along::Direction direction : {along::spot, along::variance, along::time}) {
    if (!run_->measure(direction, {first_level, first_level, first_level}))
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
    double room = (1 - domain_share) * tols[o];
    for (std::size_t other = 0; other < along::count; ++other) room -= other == direction ? 0 : ladders[other].bounds[o];
    if (tols[o] < HUGE_VAL) worst = std::max(worst, ladders[direction].bounds[o] / std::max(shares[direction] * tols[o], room));
  }
  return worst;
}

// A bound that was measured while another direction was coarser may be too small.
bool DirectionError::is_trusted(const Budget& /*budget*/) const {
  int lag = 0;
  for (std::size_t d = 0; d < along::count; ++d) lag += run_->centre[d] - run_->ladders[direction_].centre[d];
  return lag <= TUNE(STALE, 0);
}

std::optional<Offer> DirectionError::next(const Budget& budget) const {
  if (!run_->solver) return std::nullopt;
  // The largest error goes first, since it may be what the others seem to have.
  const auto excess = [&](along::Direction direction) { return run_->excess(direction, budget.tolerances); };
  const double largest = std::max({excess(along::spot), excess(along::variance), excess(along::time)});
  if (largest > 1 && excess(direction_) == largest) return Offer{Offer::Need::required};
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
    const double excess = run_->excess(direction_, budget.tolerances);
    const double levels = std::log(excess) / (orders[direction_] * std::log(level_ratio));
    const int current = level;
    if (excess <= 1) return current;
    level = std::min(level + static_cast<int>(std::ceil(std::min<double>(levels, longest_stride))),
                     most_level);
    while (level > current && !fits()) --level;
    run_->is_at_limit[direction_] = level == current;
    return level;
  });
  const auto count = static_cast<double>(run_->solver->nodes(direction_, level + 1));
  choices.note(direction_ == along::time ? "steps" : "nodes", count);
  return run_->measure(direction_, around);
}

}  // namespace heston_rg::detail::pde
