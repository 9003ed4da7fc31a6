#include "models/local_vol/process.hpp"

#include <algorithm>

#include "heston_rg/limits.hpp"
#include "models/heston/process.hpp"
#include "models/local_vol/stepper.hpp"

namespace heston_rg::detail {
namespace {

// Each early knot is this share of the next, and there are no more than so many.
constexpr double knot_ratio = 0.25;
constexpr int most_early_knots = 7;
// Two leverages have the same shape if the log of their ratio has a range below this.
constexpr double same_shape = 0.2;
constexpr double steps_per_change = 8;
constexpr double most_unresolved = 0.02;
// A burst, such as a day of earnings, has so many times the mean variance, and this share of all.
constexpr double burst_ratio = 5;
constexpr double least_burst = 0.02;

LeverageTable along(const LeverageTable& table, const Course& course, double shift) {
  std::vector<double> log_spots = table.log_spots();
  std::vector<double> values = table.values();
  std::size_t number = course.slopes.size() - log_spots.size() - values.size();
  for (double& log_spot : log_spots) log_spot += course.change(number++, shift);
  for (double& value : values) {
    value =
        std::clamp(value * std::exp(course.change(number++, shift)), least_leverage, most_leverage);
  }
  return {table.times(), std::move(log_spots), std::move(values)};
}

}  // namespace

LeveredProcess::LeveredProcess(std::shared_ptr<const Process> heston,
                               std::shared_ptr<const LeverageTable> leverage)
    : heston_(std::move(heston)), leverage_(std::move(leverage)) {
  double start = 0;
  const auto reach = [&](double end) {
    const double middle = (start + end) / 2;
    const double value = leverage_->at(middle, log_forward(middle));
    const double plain = heston_->typical_variance(start = end);
    levered_variances_.push_back(levered_variances_.back() +
                                 value * value * (plain - plain_variances_.back()));
    plain_variances_.push_back(plain);
  };
  for (const double time : leverage_->times()) {
    if (time > start) reach(time);
  }
  reach(start + 1);
}

double LeveredProcess::typical_variance(double date) const {
  const double plain = heston_->typical_variance(date);
  const auto next = static_cast<std::size_t>(
      std::lower_bound(plain_variances_.begin() + 1, plain_variances_.end() - 1, plain) -
      plain_variances_.begin());
  const double span = plain_variances_[next] - plain_variances_[next - 1];
  const double square =
      span > 0 ? (levered_variances_[next] - levered_variances_[next - 1]) / span : 1;
  return levered_variances_[next - 1] + square * (plain - plain_variances_[next - 1]);
}

std::shared_ptr<const Process> LeveredProcess::shifted(const Input& input, double shift) const {
  std::shared_ptr<const Process> heston = heston_->shifted(input, shift);
  if (!heston) return nullptr;
  std::shared_ptr<const LeverageTable> moved = leverage_;
  if (input.is("time")) moved = std::make_shared<LeverageTable>(leverage_->aged(shift));
  if (input.course) moved = std::make_shared<LeverageTable>(along(*moved, *input.course, shift));
  return std::make_shared<LeveredProcess>(std::move(heston), std::move(moved));
}

std::vector<double> LeveredProcess::numbers() const {
  std::vector<double> all = heston_->numbers();
  all.insert(all.end(), leverage_->log_spots().begin(), leverage_->log_spots().end());
  all.reserve(all.size() + leverage_->values().size());
  for (const double value : leverage_->values()) all.push_back(std::log(value));
  return all;
}

std::unique_ptr<Steps> LeveredProcess::steps(const Simulation& simulation, const Term& term) const {
  return std::make_unique<LeveredSteps>(simulation, term);
}

std::vector<double> LeveredProcess::breaks(double horizon) const {
  std::vector<double> dates = heston_->breaks(horizon);
  for (const double time : market().cash_dividends.times) {
    if (time < horizon) dates.push_back(time);
  }
  // A step that took in a whole burst would do so on every grid, and hide its error.
  const double whole = typical_variance(horizon);
  const std::vector<double>& times = leverage_->times();
  const auto variance_between = [&](std::size_t first, std::size_t last) {
    return typical_variance(times[last]) - typical_variance(times[first]);
  };
  for (std::size_t first = 0, last = 0; first < times.size() && times[first] < horizon;
       first = ++last) {
    while (last + 1 < times.size() && variance_between(last, last + 1) * horizon >
                                          burst_ratio * whole * (times[last + 1] - times[last]))
      ++last;
    if (variance_between(first, last) <= least_burst * whole) continue;
    for (const double time : {times[first], times[last]}) {
      if (time > 0 && time < horizon) dates.push_back(time);
    }
  }
  return dates;
}

std::vector<double> LeveredProcess::near_forward(double start, double end, double width) const {
  constexpr int points_per_side = 4;
  std::vector<double> roots;
  leverage_->over(start, end, roots);
  const LeverageTable held({0}, leverage_->log_spots(), std::move(roots));
  std::vector<double> values;
  for (int i = -points_per_side; i <= points_per_side; ++i)
    values.push_back(held.at(0, log_forward(end) + width * i / points_per_side));
  return values;
}

// A fitted leverage is steep near today, and flattens as the spot spreads. The knots go back until
// its shape, within the spot's reach, no longer changes from one to the next.
std::vector<double> LeveredProcess::early_knots(double horizon) const {
  std::vector<double> knots;
  std::size_t needed = 0;
  for (int i = 0; i < most_early_knots; ++i) {
    const double end = knots.empty() ? horizon : knots.back();
    knots.push_back(knot_ratio * end);
    const double move = typical_move(end);
    std::vector<double> ratios = near_forward(0, knots.back(), move);
    std::ranges::transform(ratios, near_forward(knots.back(), end, move), ratios.begin(),
                           std::divides());
    const auto [least, most] = std::ranges::minmax(ratios);
    if (std::log(most / least) > same_shape) needed = knots.size();
  }
  knots.resize(needed);
  return knots;
}

// A step must not move the spot so far that the leverage changes by its own size. A cell that is
// steeper than that shifts the mean log spot by up to its rise times the spot's local time there.
// The steepest cells may stay unresolved until their shifts add up to a small share of the typical
// move.
double LeveredProcess::resolving_n(double horizon) const {
  const std::vector<double>& nodes = leverage_->log_spots();
  std::vector<double> ends = early_knots(horizon);
  const double grading = ends.empty() ? 1 : 0.5;
  ends.insert(ends.begin(), horizon);
  const double whole_move = std::max(typical_move(horizon), least_move);
  std::vector<std::pair<double, double>> needs;  // Each cell's n, and its shift over the move.
  needs.reserve(ends.size() * nodes.size());
  std::vector<double> roots;
  for (std::size_t i = 0; i < ends.size(); ++i) {
    const double start = i + 1 < ends.size() ? ends[i + 1] : 0;
    leverage_->over(start, ends[i], roots);
    const double centre = log_forward(ends[i]);
    const double move = std::max(typical_move(ends[i]), least_move);
    const double variance = typical_variance(ends[i]) - typical_variance(start);
    const double share = std::pow(ends[i] / horizon, grading) - std::pow(start / horizon, grading);
    for (std::size_t j = 1; j < nodes.size(); ++j) {
      const double rise = std::abs(std::log(roots[j] / roots[j - 1]));
      const double slope = rise / (nodes[j] - nodes[j - 1]);
      const double distance = (std::clamp(centre, nodes[j - 1], nodes[j]) - centre) / move;
      const double local_time = 0.4 * variance / move * std::exp(-distance * distance / 2);
      needs.emplace_back(steps_per_change * slope * slope * variance / share,
                         rise * local_time / whole_move);
    }
  }
  std::ranges::sort(needs, std::greater());
  double unresolved = 0;
  for (const auto& [n, shift] : needs) {
    unresolved += shift;
    if (unresolved > most_unresolved) return n;
  }
  return 0;
}

void LeveredProcess::choose_scheme(Method& method, const Valuation& valuation) const {
  if (method.coupling == Coupling::one_step) {
    refuse("coupling",
           R"("weighted" or "standard" under a leverage, which reads every step's spot)",
           R"("one_step")");
  }
  if (!method.coupling) method.coupling = Coupling::weighted;
  heston_->choose_scheme(method, valuation);
}

// A constant leverage only scales the variance. The paths that make up a moment go out on one side,
// so it is bounded by that under the largest leverage on that side.
double LeveredProcess::log_moment(double power, double date) const {
  std::vector<double> roots;
  leverage_->over(0, date, roots);
  const auto near = roots.begin() + static_cast<std::ptrdiff_t>(
                                        between(leverage_->log_spots(), std::log(spot())).index);
  const double largest =
      power > 0 ? *std::max_element(near, roots.end())
                : *std::max_element(roots.begin(),
                                    near + std::min<std::ptrdiff_t>(2, roots.end() - near));
  return detail::log_moment(variance().levered(largest), power, date);
}

void check(Checks& checks, const Leverage& leverage) {
  checks.count("times", leverage.times.size(), 1, limits::dates);
  checks.dates("times", leverage.times, max_years);
  checks.count("spots", leverage.spots.size(), 1, limits::leverage_spots);
  checks.each_between("spots", leverage.spots, min_amount, max_amount);
  for (std::size_t j = 1; j < leverage.spots.size() && checks.passed(); ++j) {
    if (std::log(leverage.spots[j]) > std::log(leverage.spots[j - 1])) continue;
    checks.refuse("spots[" + std::to_string(j) + "]",
                  "above the spot before it, " + show(leverage.spots[j - 1]),
                  show(leverage.spots[j]));
  }
  checks.count("values", leverage.times.size() * leverage.spots.size(), 1, limits::leverage_values);
  checks.length("values", leverage.values.size(), leverage.times.size(), "a row for each of times");
  for (std::size_t i = 0; i < leverage.values.size() && checks.passed(); ++i) {
    const std::string name = "values[" + std::to_string(i) + "]";
    checks.length(name, leverage.values[i].size(), leverage.spots.size(), "one for each of spots");
    checks.each_between(name, leverage.values[i], least_leverage, most_leverage);
  }
}

std::shared_ptr<const LeverageTable> leverage_over(Checks& checks, const Leverage& leverage,
                                                   const Process* heston) {
  check(checks, leverage);
  if (heston != nullptr && heston->has_jumps())
    checks.refuse("heston", "a model without jumps under a leverage", "one with jumps");
  if (heston != nullptr && heston->has_random_rate())
    checks.refuse("heston.rate", "a number or a Curve under a leverage", "a CIRRate");
  if (!checks.passed()) return nullptr;
  std::vector<double> log_spots = leverage.spots;
  for (double& spot : log_spots) spot = std::log(spot);
  std::vector<double> values;
  values.reserve(leverage.times.size() * log_spots.size());
  for (const std::vector<double>& row : leverage.values)
    values.insert(values.end(), row.begin(), row.end());
  return std::make_shared<LeverageTable>(leverage.times, std::move(log_spots), std::move(values));
}

std::shared_ptr<const Process> process_of(Checks& checks, const StochasticLocalVol& model) {
  std::shared_ptr<const Process> heston = process_of(checks, model.heston);
  auto leverage = leverage_over(checks, model.leverage, heston.get());
  if (!leverage) return nullptr;
  return std::make_shared<LeveredProcess>(std::move(heston), std::move(leverage));
}

}  // namespace heston_rg::detail
