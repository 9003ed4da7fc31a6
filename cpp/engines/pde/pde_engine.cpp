#include "engines/pde/pde_engine.hpp"

#include <algorithm>

#include "accuracy/loop.hpp"
#include "engines/pde/grid_errors.hpp"
#include "program/analysis/rights.hpp"
#include "program/analysis/today.hpp"
#include "support/check.hpp"

namespace heston_rg::detail::pde {
namespace {

// Today's amounts are formulas without kinks, which are differenced with this share of each input's
// scale, and with twice that to see the error.
constexpr double amount_step = 1e-3;
// On the grid of a price, each derivative seldom raises the relative error by more than this.
constexpr double loss_per_derivative = 80;

/// Each measure of an amount that is known today.
std::vector<WithError> measures_of(const GridProblem& problem, NodeId amount,
                                   const std::vector<Measure>& measures) {
  std::vector<WithError> result;
  result.reserve(measures.size());
  const double today = values_today(problem.sheet.graph, *problem.process)[amount];
  if (!std::isfinite(today)) throw Unsuitable("an amount of today is not finite");
  for (const Measure& measure : measures) {
    const auto difference = [&](double share) {
      std::vector<double> steps;
      steps.reserve(measure.size());
      for (const Input& input : measure)
        steps.push_back(share * scale_of(input, *problem.process, 1));
      double sum = 0;
      for (const Bumped& point : difference_of(measure, steps, *problem.process))
        sum +=
            point.weight *
            (values_today(problem.sheet.graph, *shifted(problem.process, point))[amount] - today);
      return sum;
    };
    const double fine = measure.empty() ? today : difference(amount_step);
    result.push_back({fine, measure.empty() ? 0 : std::abs(difference(2 * amount_step) - fine)});
  }
  return result;
}

/// Applies today's payments and rights to the values that follow them, of which the first is the
/// price. Where a right is too close to call, each Greek's interval covers both choices.
void add_todays_events(const GridProblem& problem, const std::vector<Measure>& measures,
                       std::vector<WithError>& values) {
  for (auto event = problem.sheet.events.rbegin(); event != problem.sheet.events.rend(); ++event) {
    if (event->date > 0) continue;
    const std::vector<WithError> amounts = measures_of(problem, event->amounts[0], measures);
    const double gain = side_of(event->kind) * (amounts[0].value - values[0].value);
    const bool is_close = std::abs(gain) < values[0].error;
    for (std::size_t m = 0; m < values.size(); ++m) {
      WithError& own = values[m];
      if (!is_right(event->kind)) {
        own = {own.value + amounts[m].value, own.error + amounts[m].error};
        continue;
      }
      const double both =
          own.error + amounts[m].error + (m > 0 ? std::abs(own.value - amounts[m].value) : 0);
      if (gain > 0) own = amounts[m];
      if (is_close) own.error = both;
    }
  }
}

}  // namespace

GridResult solve_on_grids(const GridProblem& problem, const GridRequest& request,
                          Journal& journal) {
  const bool has_other_spots = !request.spots.empty();
  if (has_other_spots && (problem.layers.remembers_spot || problem.sheet.events[0].date == 0))
    throw Unsuitable("its terms depend on today's spot");
  GridRun run{.problem = &problem,
              .measures = {{}},
              .spots = has_other_spots ? request.spots : std::vector{problem.process->spot()},
              .most_work = request.most_work};
  run.measures.insert(run.measures.end(), request.measures.begin(), request.measures.end());
  Goal goal{.max_seconds = request.max_seconds.value_or(HUGE_VAL)};
  for (std::size_t s = 0; s < run.spots.size(); ++s) {
    goal.tols.push_back(request.price_tol);
    goal.tols.insert(goal.tols.end(), request.tols.begin(), request.tols.end());
    for (const Measure& measure : run.measures) {
      const double unit =
          unit_of(measure, *problem.process, std::max(problem.horizon(), min_years));
      run.wishes.push_back(
          measure.empty() ? HUGE_VAL
                          : request.greeks_tol * unit *
                                std::pow(loss_per_derivative, static_cast<double>(measure.size())));
    }
  }

  GridResult result{std::vector<WithError>(goal.tols.size())};
  if (problem.needs_grid()) {
    const Clock clock(request.max_seconds);
    run.clock = &clock;
    DomainError domain(run);
    DirectionError spot(run, along::spot);
    DirectionError variance(run, along::variance);
    DirectionError time(run, along::time);
    AccuracyLoop loop(goal, clock, {&domain, &spot, &variance, &time}, nullptr);
    loop.run(journal);
    const std::vector<double> values = run.values();
    const std::vector<double> errors = loop.bias();
    for (std::size_t o = 0; o < values.size(); ++o) result.values[o] = {values[o], errors[o]};
    // Extrapolation must not take a price below what exercise pays today.
    if (const auto amount = exercise_amount(problem.layers.periods[0].layers.back(), run.spots[0]);
        amount && !has_other_spots) {
      for (std::size_t m = 0; m < run.measures.size(); ++m) {
        double& value = result.values[m].value;
        if (run.measures[m].empty())
          value = std::max(value, problem.layers.curves.at(*amount, run.spots[0], 0));
      }
    }
    result.is_trusted = loop.is_trusted();
    result.is_late = run.is_late || clock.seconds_until(1) <= 0;
    result.is_over_budget = run.is_over_budget;
  }
  add_todays_events(problem, run.measures, result.values);
  for (std::size_t s = run.spots.size(); s-- > 0;)
    result.values.erase(result.values.begin() +
                        static_cast<std::ptrdiff_t>(s * run.measures.size()));
  return result;
}

}  // namespace heston_rg::detail::pde
