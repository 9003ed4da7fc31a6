#include <cmath>

#include "contracts/clauses.hpp"

namespace heston_rg {

namespace {

// Levels and coupons are shares. A larger one was meant as a percentage, or as a price.
constexpr double largest_level = 20;
constexpr double largest_coupon = 1;

void check_share(const std::string& name, double share, double largest) {
  if (share >= 0 && share <= largest) return;
  detail::refuse(name, "a share between 0 and " + detail::show(largest) + " (write 0.05 for 5%)",
                 detail::show(share));
}

void check_payment_dates(const std::vector<double>& paid, const std::vector<double>& dates) {
  if (paid.size() != dates.size()) {
    detail::refuse("payment_dates",
                   "one for each of the " + std::to_string(dates.size()) + " dates",
                   std::to_string(paid.size()));
  }
  for (std::size_t i = 0; i < paid.size(); ++i) {
    // The two may be the same date, computed in two ways.
    const double date = dates[i] * (1 - 1e-14);
    if (const bool valid = paid[i] >= date && paid[i] <= detail::max_years; !valid) {
      detail::check_between("payment_dates[" + std::to_string(i) + "]", paid[i], dates[i],
                            detail::max_years);
    }
  }
}

void check(const Autocallable& note) {
  detail::check_life("dates", note.dates);
  if (note.payment_dates) check_payment_dates(*note.payment_dates, note.dates);
  detail::check_initial(note.initial);
  check_share("coupon", note.coupon, largest_coupon);
  if (note.trigger.size() != 1 && note.trigger.size() != note.dates.size()) {
    detail::refuse(
        "trigger",
        "a number, or one for each of the " + std::to_string(note.dates.size()) + " dates",
        std::to_string(note.trigger.size()) + " numbers");
  }
  for (const double level : note.trigger) {
    if (level != HUGE_VAL) check_share("trigger, unless it is inf,", level, largest_level);
  }
  check_share("protection", note.protection, largest_level);
  if (note.coupon_barrier) check_share("coupon_barrier", *note.coupon_barrier, largest_level);
  detail::check_schedule("monitoring", note.monitoring, note.dates.back(), 0);
  detail::check_between("notional", note.notional, detail::min_amount, detail::max_amount);
}

}  // namespace

Program Autocallable::program() const {
  check(*this);
  ProgramBuilder path;
  const double maturity = dates.back();
  const auto worst = [&](const auto& spot_of) {
    std::vector<Symbol> performances;
    performances.reserve(initial.size());
    for (std::size_t i = 0; i < initial.size(); ++i)
      performances.push_back(spot_of(i) / initial[i]);
    return minimum(performances);
  };
  const auto performance = [&](double date) {
    return worst([&](std::size_t i) { return path.spot(date, i); });
  };

  const std::vector<double>& paid = payment_dates ? *payment_dates : dates;
  Symbol missed = 0;
  for (std::size_t i = 0; i < dates.size(); ++i) {
    const Symbol level = performance(dates[i]);
    const Symbol called = level >= trigger[trigger.size() == 1 ? 0 : i];
    const Symbol due = memory ? missed + 1 : 1;
    if (coupon_barrier) {
      const Symbol earned = level >= *coupon_barrier;
      path.pay(where(earned, due * (coupon * notional), 0), dates[i], paid[i]);
      path.redeem(notional, dates[i], called, paid[i]);
      missed = where(earned, 0, due);
    } else {
      path.redeem(notional + due * (coupon * notional), dates[i], called, paid[i]);
      missed = due;
    }
  }

  const auto lowest = [&](std::size_t i) {
    std::vector<Symbol> watched = path.spots(monitoring.value_or(std::vector<double>()), i);
    watched.push_back(monitoring ? path.spot(maturity, i) : path.minimum(0, maturity, i));
    return minimum(watched);
  };
  const Symbol breached = worst(lowest) < protection;
  path.pay(notional * where(breached, minimum(performance(maturity), 1), 1), maturity, paid.back());
  return detail::finish(path, {.amount = notional});
}

}  // namespace heston_rg
