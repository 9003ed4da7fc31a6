#include "contracts/clauses.hpp"

#include <algorithm>
#include <utility>

namespace heston_rg::detail {

void check_maturity(const std::string& name, double maturity) {
  if (maturity == 0 || (maturity >= min_years && maturity <= max_years)) return;
  refuse(name, "0, or between " + show(min_years) + " and " + show(max_years), show(maturity));
}

void check_amounts(const std::string& name, const std::vector<double>& amounts, double least) {
  for (std::size_t i = 0; i < amounts.size(); ++i) {
    const bool inside = amounts[i] >= least && amounts[i] <= max_amount;
    if (inside) continue;
    check_between(amounts.size() == 1 ? name : name + "[" + std::to_string(i) + "]", amounts[i],
                  least, max_amount);
  }
}

void check_initial(const std::vector<double>& initial) {
  check_count("initial", initial.size(), 1, limits::assets);
  check_amounts("initial", initial, min_amount);
}

void check_strikes(const std::string& name, const std::vector<double>& strikes) {
  check_count(name, strikes.size(), 1, limits::strikes);
  check_amounts(name, strikes, 0);
}

void check_schedule(const std::string& name, const Schedule& dates, double maturity,
                    std::size_t least) {
  if (!dates) return;
  check_count(name, dates->size(), least, limits::dates);
  // Dates such as k * (maturity / count) may pass the maturity by rounding.
  const bool rounded = !dates->empty() && dates->back() <= maturity * (1 + 1e-14);
  check_dates(name, *dates, rounded ? std::max(maturity, dates->back()) : maturity);
}

void check_life(const std::string& name, const std::vector<double>& dates) {
  check_schedule(name, dates, max_years);
  check_maturity("the last of " + name, dates.back());
}

Symbol vanilla(Kind kind, const Symbol& underlying, const Symbol& strike) {
  return maximum(kind == Kind::call ? underlying - strike : strike - underlying, 0);
}

std::vector<Symbol> vanillas(Kind kind, const Symbol& underlying,
                             const std::vector<double>& strikes) {
  return per_strike(strikes, [&](double strike) { return vanilla(kind, underlying, strike); });
}

std::vector<Symbol> growths(ProgramBuilder& path, const std::vector<double>& dates) {
  std::vector<Symbol> ratios;
  double before = 0;
  for (const double date : dates) {
    if (date > 0) ratios.push_back(path.spot(date) / path.spot(std::exchange(before, date)));
  }
  return ratios;
}

void exercise_at_any_time(ProgramBuilder& path, const std::vector<Symbol>& amounts, double until) {
  path.exercise(amounts, until);
  Access::draft(path).sheet.events.back().kind = EventKind::anytime;
}

Program finish(const ProgramBuilder& path, Notional notional) {
  Access::draft(path).sheet.notional = notional;
  return path.finish();
}

}  // namespace heston_rg::detail
