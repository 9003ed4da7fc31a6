#include <cmath>

#include "heston_rg/contracts.hpp"
#include "heston_rg/limits.hpp"
#include "support/check.hpp"

namespace heston_rg {
namespace {

using detail::check_between;
using detail::check_count;
using detail::max_amount;
using detail::min_amount;
using detail::refuse;
using detail::show;

void check_maturity(const std::string& name, double maturity) {
  check_between(name, maturity, 1e-10, detail::max_years);
}

void check_amounts(const std::string& name, const std::vector<double>& amounts, double least) {
  for (std::size_t i = 0; i < amounts.size(); ++i) {
    const bool inside = amounts[i] >= least && amounts[i] <= max_amount;
    if (inside) continue;
    check_between(amounts.size() == 1 ? name : name + "[" + std::to_string(i) + "]", amounts[i],
                  least, max_amount);
  }
}

void check_strikes(const std::string& name, const std::vector<double>& strikes) {
  check_count(name, strikes.size(), 1, limits::strikes);
  check_amounts(name, strikes, 0);
}

void check_schedule(const std::string& name, const Schedule& dates, double maturity,
                    std::size_t least = 1) {
  if (!dates) return;
  check_count(name, dates->size(), least, limits::dates);
  // Dates such as k * (maturity / count) may pass the maturity by rounding.
  const bool rounded = !dates->empty() && dates->back() <= maturity * (1 + 1e-14);
  detail::check_dates(name, *dates, rounded ? std::max(maturity, dates->back()) : maturity);
}

void check_ends_after_today(const std::string& name, const std::vector<double>& dates) {
  check_maturity("the last of " + name, dates.back());
}

void check_bounds(const std::string& scope, double floor, double cap) {
  if (std::isnan(floor) || floor > max_amount) {
    refuse(scope + "_floor", "a number, or -inf for none", show(floor));
  }
  const bool ordered = cap >= floor && cap >= -max_amount;
  if (!ordered) {
    refuse(scope + "_cap", "at least " + scope + "_floor (" + show(floor) + "), or inf for none",
           show(cap));
  }
}

template <class Struck>
void check(const Struck& contract) {
  check_strikes("strike", contract.strike);
  check_maturity("maturity", contract.maturity);
}

void check(const Asian& asian) {
  check<Asian>(asian);
  check_count("past_fixings", asian.past_fixings.size(), 0, limits::dates);
  check_amounts("past_fixings", asian.past_fixings, min_amount);
  if (!asian.fixings && !asian.past_fixings.empty()) {
    refuse("fixings", "a list of the remaining dates, empty if none, when past_fixings are given",
           "a continuous average");
  }
  check_schedule("fixings", asian.fixings, asian.maturity, asian.past_fixings.empty() ? 1 : 0);
}

void check(const Barrier& barrier) {
  check<Barrier>(barrier);
  check_between("barrier", barrier.barrier, min_amount, max_amount);
  check_between("rebate", barrier.rebate, 0, max_amount);
  check_schedule("monitoring", barrier.monitoring, barrier.maturity);
}

void check(const Lookback& lookback) {
  if (lookback.strike) check_strikes("strike", *lookback.strike);
  check_maturity("maturity", lookback.maturity);
  if (lookback.extreme_so_far) {
    check_between("extreme_so_far", *lookback.extreme_so_far, min_amount, max_amount);
  }
  check_schedule("monitoring", lookback.monitoring, lookback.maturity,
                 lookback.extreme_so_far ? 0 : 1);
}

void check(const ForwardStart& option) {
  check_strikes("moneyness", option.moneyness);
  check_maturity("maturity", option.maturity);
  const bool inside = option.start >= 0 && option.start < option.maturity;
  if (!inside) {
    refuse("start", "at least 0 and before the maturity (" + show(option.maturity) + ")",
           show(option.start));
  }
}

void check(const Cliquet& cliquet) {
  check_schedule("resets", cliquet.resets, detail::max_years);
  check_ends_after_today("resets", cliquet.resets);
  check_bounds("local", cliquet.local_floor, cliquet.local_cap);
  check_bounds("global", cliquet.global_floor, cliquet.global_cap);
}

void check(const VarianceSwap& swap) {
  check<VarianceSwap>(swap);
  check_schedule("fixings", swap.fixings, swap.maturity);
  if (swap.fixings) check_ends_after_today("fixings", *swap.fixings);
}

void check(const Custom& custom) {
  if (!custom.payoff) refuse("payoff", "a function", "an empty one");
  if (custom.maturity) check_maturity("maturity", *custom.maturity);
  check_schedule("times", custom.times, custom.maturity.value_or(detail::max_years));
  if (!custom.maturity) check_ends_after_today("times", custom.times);
}

}  // namespace

void validate(const Contract& contract) {
  std::visit([](const auto& one) { check(one); }, contract);
}

}  // namespace heston_rg
