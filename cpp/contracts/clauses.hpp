// The checks and the clauses that several contracts share.
#pragma once

#include <string>
#include <vector>

#include "program/term_sheet.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {

void check_maturity(const std::string& name, double maturity);
void check_amounts(const std::string& name, const std::vector<double>& amounts, double least);
/// Checks the levels by which the assets' spots are divided.
void check_initial(const std::vector<double>& initial);
void check_strikes(const std::string& name, const std::vector<double>& strikes);
/// Checks for at least `least` increasing dates up to the maturity, unless the schedule is
/// continuous.
void check_schedule(const std::string& name, const Schedule& dates, double maturity,
                    std::size_t least = 1);
/// Checks a schedule whose last date is the maturity.
void check_life(const std::string& name, const std::vector<double>& dates);

template <class Option>
void check_option(const Option& option) {
  check_strikes("strike", option.strike);
  check_maturity("maturity", option.maturity);
}

/// payoff(strike) for each strike.
template <class Payoff>
std::vector<Symbol> per_strike(const std::vector<double>& strikes, const Payoff& payoff) {
  std::vector<Symbol> amounts;
  amounts.reserve(strikes.size());
  for (const double strike : strikes) amounts.push_back(payoff(strike));
  return amounts;
}

Symbol vanilla(Kind kind, const Symbol& underlying, const Symbol& strike);
std::vector<Symbol> vanillas(Kind kind, const Symbol& underlying,
                             const std::vector<double>& strikes);

/// S(t) / S(the date before t), from today on. A date of 0 only starts the first period.
std::vector<Symbol> growths(ProgramBuilder& path, const std::vector<double>& dates);

void exercise_at_any_time(ProgramBuilder& path, const std::vector<Symbol>& amounts, double until);

Program finish(const ProgramBuilder& path, Notional notional);

}  // namespace heston_rg::detail
