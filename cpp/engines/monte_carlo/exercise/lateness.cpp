#include "engines/monte_carlo/exercise/lateness.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

constexpr double most_periods = 256;
constexpr double most_halvings = 12;
// The value of a rule on the paths of its own fit is trusted to this many standard errors.
constexpr double value_errors = 3;

// Where the carry itself jumps by this much, many paths are exercised on time, and lose nothing.
constexpr double large_carry_jump = 0.01;
// The next three constants are shares of one period's carry, measured against lattices on 24 and 96
// periods.
//
// A spot that is on the boundary today loses a share of 0.6 in all. Half of it is allowed for on
// the paths that are exercised in the first period, and half on those that could have been, had
// there been a date.
constexpr double first_period_error = 0.3;
// Halving the first period again and again leaves this much of that allowance.
constexpr double left_by_halving = 0.25;
// Before a dividend or a fall of the carry, the region of exercise recedes or vanishes. Paths then
// visit it between two dates, where no fit sees them. That cost up to 0.04 on the paths in the
// money.
constexpr double receding_error = 0.06;

double first_date_of(const std::vector<Stage>& stages) {
  return std::ranges::find_if(stages, [](const Stage& stage) { return stage.date > 0; })->date;
}

}  // namespace

Lateness::Lateness(const TermSheet& option, const Process& today)
    : today_(&today), terms_(american_terms(option)), share_(share_under(today, terms_.maturity)) {}

// A diffusion overshoots the boundary by a variance of h / 4, so in the limit the share is 1/4.
// From 24 periods on, lattices give 0.24 to 0.34. A jump may land anywhere in a period, and so
// loses half.
Lateness::Share Lateness::share_under(const Process& today, double maturity) {
  if (largest_carry_jump(today, maturity) > large_carry_jump) return {0.25, 0.25};
  return today.has_jumps() ? Share{0.35, 0.17} : Share{0.28, 0.08};
}

double Lateness::carry_until(double date) const {
  const double random =
      today_->has_random_rate() ? square_root_of(*today_).random_rate->start * date : 0;
  return terms_.side * (terms_.strike * std::expm1(-today_->market().rate.integral(date) - random) -
                        today_->spot() * std::expm1(-today_->market().dividend.integral(date)));
}

double Lateness::lead_today(const FittedRule& rule) const {
  const double lost = std::reduce(rule.lost_carries.begin(), rule.lost_carries.end());
  return std::max(terms_.side * (today_->spot() - terms_.strike) - rule.value - share() * lost -
                      value_errors * rule.value_error,
                  0.0);
}

Remainder Lateness::remainder(const FittedRule& rule, const std::vector<Stage>& stages,
                              Spacing spacing) const {
  Remainder remainder;
  const double first_date = first_date_of(stages);
  const double first_period = std::ldexp(first_date, spacing.halvings);
  for (std::size_t k = 0; k < rule.lost_carries.size(); ++k) {
    if (stages[k].date <= first_period) {
      remainder.first_date += first_period_error * rule.lost_carries[k];
    } else {
      remainder.whole += share_.error * rule.lost_carries[k];
    }
  }
  if (const double carry = carry_until(first_date); carry > 0) {
    // The time value grows with the square of the distance from the boundary, so the chance of
    // getting there within the period falls exponentially in it.
    const double time_value = rule.value - value_errors * rule.value_error -
                              terms_.side * (today_->spot() - terms_.strike);
    remainder.first_date +=
        first_period_error * carry * std::exp(-std::max(time_value, 0.0) / (2 * carry));
  }
  const double life = terms_.maturity;
  const std::vector<double>& dividends = today_->market().cash_dividends.times;
  if ((!dividends.empty() && dividends[0] <= life) || largest_carry_jump(*today_, life) > 0)
    remainder.whole += receding_error * rule.largest_mean_carry;
  // A spot that drifts through the level at which the carry is 0 is best exercised right there.
  // Exercise half a period off loses only to second order, which is this term.
  const double interest = today_->market().rate.integral(life) / spacing.periods;
  const double drift = interest - today_->market().dividend.integral(life) / spacing.periods;
  if (terms_.side * drift > 0) remainder.whole += terms_.strike * std::abs(interest * drift) / 8;
  remainder.whole += remainder.first_date;
  return remainder;
}

Spacing Lateness::spacing_for(const FittedRule& rule, const std::vector<Stage>& stages,
                              double wanted, double lead, bool may_halve) const {
  const auto [whole, first_date] = remainder(rule, stages, {least_periods});
  const auto periods_for = [&](double left) {
    return static_cast<int>(std::clamp(std::ceil(least_periods * (left - lead) / wanted),
                                       1.0 * least_periods, most_periods));
  };
  if (!may_halve || first_date - lead <= std::max(whole - first_date, wanted) / 2)
    return {periods_for(whole)};
  const int periods = periods_for(whole - (1 - left_by_halving) * first_date);
  const double carry = carry_until(first_date_of(stages)) * least_periods / periods;
  const double excess = first_period_error * carry / (left_by_halving * wanted);
  return {periods,
          static_cast<int>(std::min(std::ceil(std::log2(std::max(excess, 2.0))), most_halvings))};
}

}  // namespace heston_rg::detail
