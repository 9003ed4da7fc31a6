#include "engines/fourier/fourier_engine.hpp"

#include <algorithm>
#include <cmath>

#include "engines/fourier/wings.hpp"
#include "execution/work.hpp"
#include "process/capabilities.hpp"
#include "program/analysis/bounds.hpp"
#include "program/analysis/dividends.hpp"
#include "program/analysis/rights.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// The best accuracies, relative to a payoff's bound, of a closed form and of a solved equation.
constexpr double closed_form_accuracy = 1e-14;
constexpr double solved_accuracy = 1e-8;
// A solved transform is asked for this share of the tolerance, and for no less than this accuracy.
constexpr double tol_share = 0.01;
constexpr double least_accuracy = 1e-5;
// The closed form's accuracy for the points of a finite difference.
constexpr double bump_accuracy = 1e-12;
// If the first step misses the tolerance, these multiples of it are tried in turn.
constexpr std::array other_steps{8.0, 1.0, 32.0, 1.0 / 8};
constexpr double longest_share = 0.04;
// Theta's longest bump is this share of the time to the first date.
constexpr double share_of_first_date = 1.0 / 3;
constexpr double work_per_strip = 4e4;

std::optional<StripSum> strips_of(TermSheet& sheet, const Process& process) {
  if (process.joint())
    throw Unsuitable("the joint law of a MultiAsset has no transform (take model.assets[i])");
  if (process.transform() == nullptr) throw Unsuitable("the model has no transform");
  if (has_rights(sheet)) throw Unsuitable("a contract with early exercise has no transform");
  if (with_cash_dividends(sheet, process)) {
    throw Unsuitable("cash_dividends leave the spot without a transform from " +
                     show(process.market().cash_dividends.times[0]));
  }
  return as_strip_sum(sheet);
}

ExactPrices exact_prices(const TermSheet& sheet, const std::optional<StripSum>& strips) {
  if (auto prices = ExactPrices::of(sheet, strips)) return std::move(*prices);
  if (strips && strips->strips[0].underlying.arithmetic)
    throw Unsuitable("an arithmetic Asian has no transform, unlike a geometric one");
  throw Unsuitable(
      "it is no European, digital or geometric Asian option, and no script that is piecewise "
      "linear in the same");
}

/// Prices again, to a relative accuracy, the calls and puts that are far out of the money.
void reprice_wings(const OptionStrip& strip, const Law& law, std::vector<double>& values) {
  // An option is priced again if it is worth less than this share of its strike.
  const double share = std::sqrt(law.accuracy());
  const LogSum& sum = strip.underlying.sum;
  for (const double side : {-1.0, 1.0}) {
    std::vector<std::size_t> places;
    std::vector<double> strikes;
    std::vector<double> shares;
    for (std::size_t i = 0; i < values.size(); ++i) {
      const auto [line, legs] = legs_of(strip.payoffs[i], side);
      if (line != Line{} || legs.size() != 1 || !legs[0].is_vanilla() || legs[0].strike <= 0)
        continue;
      if (std::abs(values[i]) >= share * std::abs(legs[0].line.intercept)) continue;
      places.push_back(i);
      strikes.push_back(legs[0].strike);
      shares.push_back(side * legs[0].line.slope);
    }
    if (places.empty()) continue;
    const PutPrices wing =
        wing_prices(law.transform(sum), side, strikes, share / 100, law.revivals(sum));
    for (std::size_t j = 0; j < places.size(); ++j) {
      const double allowed = std::min(0.01 * wing.values[j], law.accuracy() * strikes[j]);
      if (wing.errors[j] <= allowed) values[places[j]] = shares[j] * wing.values[j];
    }
  }
}

double largest_error(const std::vector<WithError>& values) {
  double largest = 0;
  for (const WithError& one : values)
    largest = std::max(largest, std::isfinite(one.value + one.error) ? one.error : HUGE_VAL);
  return largest;
}

}  // namespace

FourierEngine::FourierEngine(std::shared_ptr<const Process> process, TermSheet sheet)
    : process_(std::move(process)),
      sheet_(std::move(sheet)),
      strips_(strips_of(sheet_, *process_)),
      exact_(exact_prices(sheet_, strips_)),
      solves_equation_(exact_.continuous() || has_kernel(*process_) ||
                       process_->kernel_fit() != nullptr) {
  check_growth(*process_, sheet_.events.back().date);
}

Means FourierEngine::under(const Process& process, double accuracy, double elapsed) const {
  count_work(work_per_strip * static_cast<double>(strips_ ? strips_->strips.size() : 0));
  return exact_.under(*process.transform()->law(accuracy), process, elapsed);
}

// The inversion does not see the error of the transform itself, or the rounding of a forward.
std::vector<WithError> FourierEngine::with_all_errors(const Means& prices, double accuracy) const {
  std::vector<WithError> result;
  result.reserve(prices.values.size());
  for (std::size_t i = 0; i < prices.values.size(); ++i) {
    const double size = strips_ ? exact_.put_bounds()[i] + std::abs(prices.values[i]) : 0;
    result.push_back({prices.values[i], prices.errors[i] + accuracy * size});
  }
  return result;
}

Means FourierEngine::sharpest_prices() const {
  return prices_at(solves_equation_ ? solved_accuracy : closed_form_accuracy);
}

std::vector<WithError> FourierEngine::prices(double tol) const {
  const double wanted = tol_share * tol / std::ranges::max(exact_.put_bounds());
  const double accuracy =
      solves_equation_ ? std::clamp(wanted, solved_accuracy, least_accuracy) : closed_form_accuracy;
  return with_all_errors(prices_at(accuracy), accuracy);
}

Means FourierEngine::prices_at(double accuracy) const {
  const std::vector<double>& bounds = exact_.put_bounds();
  Means prices = under(*process_, accuracy, 0);
  // A call far out of the money is the difference of two large numbers, so a value within its own
  // error is set to 0.
  const bool is_signed = can_be_negative(sheet_);
  for (std::size_t i = 0; i < prices.values.size(); ++i) {
    const double size = is_signed ? std::abs(prices.values[i]) : prices.values[i];
    if (size <= std::min(prices.errors[i], 1e-9 * bounds[i])) prices.values[i] = 0;
  }
  if (strips_ && strips_->strips.size() == 1 && strips_->certain.empty() &&
      std::isfinite(std::ranges::max(prices.errors)))
    reprice_wings(strips_->strips[0], *process_->transform()->law(accuracy), prices.values);
  return prices;
}

double FourierEngine::step_of(const Input& input, double share) const {
  const double horizon = std::max(sheet_.events.back().payment(), min_years);
  double first = horizon;
  for (const Node& node : sheet_.graph.nodes()) {
    if (node.date > 0) first = std::min(first, start_of(node) > 0 ? start_of(node) : node.date);
  }
  if (!input.is("time")) {
    const double step = share * scale_of(input, *process_, input.is_like("spot") ? first : horizon);
    return input.course ? std::min(step, input.course->reach / 4) : step;
  }
  for (const Event& event : sheet_.events) {
    const double date = event.date > 0 ? event.date : event.payment();
    first = date > 0 ? std::min(first, date) : first;
  }
  double soonest = first;
  for (const double date : process_->breaks(horizon)) soonest = std::min(soonest, date);
  for (const ForwardCurve* curve : {&process_->market().rate, &process_->market().dividend})
    soonest = curve->ends.empty() ? soonest : std::min(soonest, curve->ends[0]);
  return std::min(share * first, share_of_first_date * soonest / 4);
}

std::vector<WithError> FourierEngine::difference(const Measure& measure, double share,
                                                 double length) {
  std::vector<WithError> result(exact_.put_bounds().size());
  std::vector<double> steps;
  steps.reserve(measure.size());
  for (const Input& input : measure) steps.push_back(length * step_of(input, share));
  for (const Bumped& point : difference_of(measure, steps, *process_)) {
    if (!bumped_.contains(point.shifts)) {
      const bool ages = !point.shifts.empty() && point.shifts[0].first.is("time");
      const double accuracy = solves_equation_ ? solved_accuracy : bump_accuracy;
      bumped_[point.shifts] = with_all_errors(
          under(*shifted(process_, point), accuracy, ages ? point.shifts[0].second : 0), accuracy);
    }
    const std::vector<WithError>& prices = bumped_[point.shifts];
    for (std::size_t i = 0; i < result.size(); ++i) {
      result[i].value += point.weight * prices[i].value;
      result[i].error += std::abs(point.weight) *
                         (prices[i].error + closed_form_accuracy * std::abs(prices[i].value));
    }
  }
  return result;
}

// The value is Richardson's extrapolation from the two shortest steps. Its error is far below its
// distance from the longer difference, or with three steps from the next extrapolation.
std::vector<WithError> FourierEngine::greek(const Measure& measure, double share,
                                            bool has_three_steps) {
  std::vector<WithError> result = difference(measure, share, 1);
  const std::vector<WithError> longer = difference(measure, share, 2);
  const std::vector<WithError> longest = has_three_steps ? difference(measure, share, 4) : longer;
  for (std::size_t i = 0; i < result.size(); ++i) {
    const double value = (4 * result[i].value - longer[i].value) / 3;
    const double check = (4 * longer[i].value - longest[i].value) / 3;
    result[i] = {value, (4 * result[i].error + longer[i].error) / 3 + std::abs(value - check)};
  }
  return result;
}

std::vector<std::vector<WithError>> FourierEngine::greeks(const std::vector<Measure>& measures,
                                                          const std::vector<double>& tols) {
  // For a second derivative, this step balances the truncation with the inversion's error.
  const double first_share = std::pow(solves_equation_ ? solved_accuracy : bump_accuracy, 0.25);
  std::vector<std::vector<WithError>> result;
  result.reserve(measures.size());
  for (std::size_t m = 0; m < measures.size(); ++m) {
    std::vector<WithError>& best = result.emplace_back(greek(measures[m], first_share, false));
    for (const double factor : other_steps) {
      if (largest_error(best) <= tols[m]) break;
      std::vector<WithError> other =
          greek(measures[m], std::min(first_share * factor, longest_share), true);
      for (std::size_t i = 0; i < best.size(); ++i) {
        if (other[i].error < best[i].error) best[i] = other[i];
      }
    }
  }
  return result;
}

}  // namespace heston_rg::detail
