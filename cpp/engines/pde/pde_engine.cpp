#include "engines/pde/pde_engine.hpp"

#include <algorithm>

#include "accuracy/loop.hpp"
#include "engines/pde/grid_errors.hpp"
#include "engines/pde/layers/flags.hpp"
#include "paper/grid.hpp"
#include "process/deferral.hpp"
#include "program/analysis/canonical.hpp"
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

/// Each measure of the amount of one of today's events.
std::vector<WithError> measures_of(const GridProblem& problem, const Event& event,
                                   const std::vector<Measure>& measures) {
  const auto worth = [&](const Bumped& point) {
    const auto process = shifted(problem.process, point);
    const bool ages = !point.shifts.empty() && point.shifts[0].first.is("time");
    const double paid = aged(event.payment(), ages ? point.shifts[0].second : 0);
    return values_today(problem.sheet.graph, *process)[event.amounts[0]] *
           deferral_of(*process, 0, paid).factor;
  };
  std::vector<WithError> result;
  result.reserve(measures.size());
  const double today = worth({});
  if (!std::isfinite(today)) throw Unsuitable("an amount of today is not finite");
  for (const Measure& measure : measures) {
    if (!measure.empty() && measure[0].flows) {
      result.push_back({measure[0].flows(0, event.payment()) * today});
      continue;
    }
    const auto difference = [&](double share) {
      std::vector<double> steps;
      steps.reserve(measure.size());
      for (const Input& input : measure)
        steps.push_back(share * scale_of(input, *problem.process, 1));
      double sum = 0;
      for (const Bumped& point : difference_of(measure, steps, *problem.process))
        sum += point.weight * (worth(point) - today);
      return sum;
    };
    const double fine = measure.empty() ? today : difference(amount_step);
    result.push_back({fine, measure.empty() ? 0 : std::abs(difference(2 * amount_step) - fine)});
  }
  return result;
}

/// Applies today's payments and rights to the values that follow them, of which the first is the
/// price, at each spot in turn. Where a right is too close to call, each Greek's interval covers
/// both choices.
void add_todays_events(const GridProblem& problem, const std::vector<Measure>& measures,
                       std::vector<WithError>& values) {
  for (auto event = problem.sheet.events.rbegin(); event != problem.sheet.events.rend(); ++event) {
    if (event->date > 0) continue;
    const std::vector<WithError> amounts = measures_of(problem, *event, measures);
    const double gain = side_of(event->kind) * (amounts[0].value - values[0].value);
    const bool is_close = std::abs(gain) < values[0].error;
    for (std::size_t o = 0; o < values.size(); ++o) {
      WithError& own = values[o];
      const std::size_t m = o % measures.size();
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

bool is_same_node(const Node& a, const Node& b) {
  return a.op == b.op && a.inputs == b.inputs && a.date == b.date && a.numbers == b.numbers;
}

bool is_same_event(const Event& a, const Event& b) {
  return a.kind == b.kind && a.date == b.date && a.amounts == b.amounts &&
         a.conditions == b.conditions;
}

bool is_same_sheet(const TermSheet& a, const TermSheet& b) {
  return std::ranges::equal(a.graph.nodes(), b.graph.nodes(), is_same_node) &&
         std::ranges::equal(a.events, b.events, is_same_event);
}

}  // namespace

std::vector<bool> shares_solve(const TermSheet& sheet, const Process& today,
                               const std::vector<double>& spots) {
  const auto reads_today = [](const Node& node) { return node.op == Op::spot && node.date == 0; };
  const TermSheet own = canonical(sheet, today);
  const bool decides_today = std::ranges::any_of(
      own.events, [](const Event& event) { return event.date == 0 && is_right(event.kind); });
  if (decides_today || std::ranges::any_of(own.graph.nodes(), reads_today))
    return std::vector(spots.size(), false);
  std::vector shared(spots.size(), true);
  if (std::ranges::none_of(sheet.graph.nodes(), [&](const Node& node) {
        return reads_today(node) || (is_window(node.op) && start_of(node) == 0);
      }))
    return shared;
  // Today's spot may be beyond a barrier, or above a trigger of today.
  const TermSheet flagged = with_flags(own, today);
  for (std::size_t s = 0; s < spots.size(); ++s) {
    const auto moved = today.shifted({{"spot"}}, spots[s] - today.spot());
    const TermSheet other = canonical(sheet, *moved);
    shared[s] = is_same_sheet(own, other) && is_same_sheet(flagged, with_flags(other, *moved));
  }
  return shared;
}

GridResult solve_on_grids(const GridProblem& problem, const GridRequest& request,
                          Journal& journal) {
  const bool has_other_spots = !request.spots.empty();
  if (has_other_spots && problem.layers.remembers_spot)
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

  GridResult result{std::vector<WithError>(goal.tols.size()),
                    std::vector<ErrorParts>(goal.tols.size())};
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
    const std::vector<double> beyond = domain.bound(0);
    for (std::size_t o = 0; o < values.size(); ++o) {
      result.values[o] = {values[o], errors[o]};
      result.parts[o] = run.parts_of_error(o);
      result.parts[o].rest += beyond[o];
      // Extrapolation must not take a price below what exercise pays today.
      const double spot_today = run.spots[o / run.measures.size()];
      const auto amount = exercise_amount(problem.layers.periods[0].layers.back(), spot_today);
      if (amount && run.measures[o % run.measures.size()].empty())
        result.values[o].value =
            std::max(values[o], problem.layers.curves.at(*amount, spot_today, 0));
    }
    result.is_trusted = loop.is_trusted();
    result.is_late = run.is_late || clock.seconds_until(1) <= 0;
    result.is_over_budget = run.is_over_budget;
  }
  add_todays_events(problem, run.measures, result.values);
  for (std::size_t s = run.spots.size(); s-- > 0;) {
    const auto price = static_cast<std::ptrdiff_t>(s * run.measures.size());
    result.values.erase(result.values.begin() + price);
    result.parts.erase(result.parts.begin() + price);
  }
  return result;
}

}  // namespace heston_rg::detail::pde
