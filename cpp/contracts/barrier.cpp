#include <cmath>

#include "contracts/clauses.hpp"

namespace heston_rg {
namespace {

/// A level of 0 or infinity stands for none. Checks the rebate and the monitoring.
Program knocked_option(const DoubleBarrier& terms) {
  detail::check_between("rebate", terms.rebate, 0, detail::max_amount);
  detail::check_schedule("monitoring", terms.monitoring, terms.maturity);
  const double maturity = terms.maturity;
  const auto outside = [&](const Symbol& low, const Symbol& high) {
    return (terms.lower > 0 ? low <= terms.lower : 0) |
           (terms.upper < HUGE_VAL ? high >= terms.upper : 0);
  };
  ProgramBuilder path;
  const Symbol last = path.spot(maturity);
  const bool knocks_in = terms.style == Knock::in;
  Symbol hit = 0;
  const auto allow_exercise_until = [&](double date) {
    if (terms.exercise == Exercise::european) return;
    const auto amount = [&](double strike) {
      return where(knocks_in ? hit : !hit, detail::vanilla(terms.kind, path.spot(date), strike), 0);
    };
    detail::exercise_at_any_time(path, detail::per_strike(terms.strike, amount), date);
  };
  for (const double date : terms.monitoring.value_or(std::vector{0.0})) {
    const Symbol is_outside = outside(path.spot(date), path.spot(date));
    if (knocks_in) {
      if (date > 0) allow_exercise_until(date);
      hit = hit | is_outside;
    } else {
      path.redeem(terms.rebate, date, is_outside);
    }
  }
  Symbol rebate_at_hit = 0;
  if (!terms.monitoring) {
    hit = hit | outside(path.minimum(0, maturity), path.maximum(0, maturity));
    const detail::NodeId touch = detail::Access::draft(path).watch(detail::Op::touch, 0, maturity,
                                                                   0, terms.lower, terms.upper);
    if (terms.rebate > 0) rebate_at_hit = terms.rebate * detail::Access::symbol(path, touch);
  }
  allow_exercise_until(maturity);
  const auto payoff = [&](double strike) {
    const Symbol option = detail::vanilla(terms.kind, last, strike);
    if (knocks_in) return where(hit, option, terms.rebate);
    return where(hit, 0, option) + rebate_at_hit;
  };
  path.pay(detail::per_strike(terms.strike, payoff), maturity);
  return detail::finish(path, detail::one_spot);
}

}  // namespace

Program Barrier::program() const {
  detail::check_option(*this);
  detail::check_between("barrier", barrier, detail::min_amount, detail::max_amount);
  const bool up = style == BarrierStyle::up_and_out || style == BarrierStyle::up_and_in;
  const bool out = style == BarrierStyle::up_and_out || style == BarrierStyle::down_and_out;
  return knocked_option({strike, maturity, kind, up ? 0 : barrier, up ? barrier : HUGE_VAL,
                         out ? Knock::out : Knock::in, monitoring, rebate, exercise});
}

Program DoubleBarrier::program() const {
  detail::check_option(*this);
  detail::check_between("lower", lower, detail::min_amount, detail::max_amount);
  detail::check_between("upper", upper, detail::min_amount, detail::max_amount);
  if (upper <= lower) {
    detail::refuse("upper", "above lower (" + detail::show(lower) + ")", detail::show(upper));
  }
  return knocked_option(*this);
}

}  // namespace heston_rg
