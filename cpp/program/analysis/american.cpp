#include "program/analysis/american.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "program/analysis/dividends.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// A smaller jump of the rate or the yield moves the exercise boundary less than one period does.
constexpr double least_carry_jump = 2e-3;
constexpr std::size_t most_carry_jumps = 200;
// A jump within this share of the option's life from another date gets no right of its own.
constexpr double least_period = 1e-6;

struct CarryJump {
  double time;
  double size;
};

/// The jumps of the rate and of the yield that matter for exercise, the largest first.
std::vector<CarryJump> carry_jumps(const Process& today, double maturity) {
  std::vector<CarryJump> jumps;
  for (const ForwardCurve* curve : {&today.market().rate, &today.market().dividend}) {
    for (std::size_t i = 0; i < curve->ends.size() && curve->ends[i] < maturity; ++i) {
      const double size = std::abs(curve->forwards[i + 1] - curve->forwards[i]);
      const bool changes_sign = curve->forwards[i + 1] * curve->forwards[i] <= 0 && size > 0;
      if (size > least_carry_jump || changes_sign) jumps.push_back({curve->ends[i], size});
    }
  }
  std::ranges::stable_sort(jumps, std::greater{}, &CarryJump::size);
  jumps.resize(std::min(jumps.size(), most_carry_jumps));
  return jumps;
}

/// The dates that cut the life into segments of evenly spaced rights, and whether a cash dividend
/// is paid on each.
std::map<double, bool> segment_ends(const Process& today, double maturity) {
  std::map<double, bool> ends{{0, false}, {maturity, false}};
  for (const double time : today.market().cash_dividends.times) {
    if (time > maturity * (1 + dividend_rounding)) break;
    ends[time < maturity * (1 - dividend_rounding) ? time : maturity] = true;
  }
  for (const CarryJump& jump : carry_jumps(today, maturity)) {
    const auto near = ends.lower_bound(jump.time - least_period * maturity);
    if (near->first > jump.time + least_period * maturity) ends[jump.time] = false;
  }
  return ends;
}

double yield_between(const Process& today, double start, double end) {
  return today.market().dividend.integral(end) - today.market().dividend.integral(start);
}

double interest_between(const Process& today, double start, double end) {
  return today.market().rate.integral(end) - today.market().rate.integral(start);
}

/// Whether the option can be worth more at `start` than on the forward at `end`.
bool can_lose_by_waiting(bool is_call, const Process& today, double start, double end) {
  const double yield = yield_between(today, start, end);
  const double interest = interest_between(today, start, end);
  return is_call ? yield > 0 || interest < 0 : yield < 0 || interest > 0 || today.has_random_rate();
}

}  // namespace

double largest_carry_jump(const Process& today, double maturity) {
  const std::vector<CarryJump> jumps = carry_jumps(today, maturity);
  return jumps.empty() ? 0 : jumps[0].size;
}

AmericanTerms american_terms(const TermSheet& option) {
  const Event& right = option.events[0];
  const auto amount_at = [&](double spot) {
    return evaluate(option.graph, [&](const Node& /*spot*/) { return spot; })[right.amounts[0]];
  };
  if (amount_at(HUGE_VAL) == 0) return {-1, amount_at(0), right.date};
  double spot = min_amount;
  while (amount_at(spot) == 0) spot *= 16;
  return {1, spot - amount_at(spot), right.date};
}

TermSheet on_dates(const TermSheet& option, const Process& today, Spacing spacing) {
  const double maturity = option.events[0].date;
  const NodeId amount = option.events[0].amounts[0];
  const bool is_call = american_terms(option).side > 0;
  TermSheet dated{Graph(), {}, 1, option.notional};
  const auto add = [&](double date, bool before_dividend) {
    Rewriter move(option.graph, [&](NodeId /*id*/, Node node) {
      if (node.op == Op::spot) {
        node.date = date;
        node.numbers[1] = before_dividend ? 1 : 0;
      }
      return dated.graph.add(node);
    });
    dated.events.push_back({EventKind::holder, date, {move(amount)}});
  };
  // A segment gets its share of the periods by its length, or by the interest or yield that waiting
  // can cost in it, whichever gives more.
  const auto carry = [&](double start, double end) {
    return std::max(
        is_call ? yield_between(today, start, end) : interest_between(today, start, end), 0.0);
  };
  const std::map<double, bool> ends = segment_ends(today, maturity);
  double whole_carry = 0;
  for (auto end = std::next(ends.begin()); end != ends.end(); ++end)
    whole_carry += carry(std::prev(end)->first, end->first);

  double start = 0;
  for (const auto& [end, pays] : ends) {
    const double share = end == start
                             ? 0
                             : std::max((end - start) / maturity,
                                        whole_carry > 0 ? carry(start, end) / whole_carry : 0);
    // The first segment has at least two periods, so that the first right after today is not that
    // of a dividend, where exercise is never counted as late.
    const int least = start == 0 && end > 0 ? 2 : 0;
    const int count =
        std::max(static_cast<int>(std::ceil(share * spacing.periods * (1 - 1e-9))), least);
    const auto date = [&, last = end](double i) { return std::lerp(start, last, i / count); };
    for (int i = 1; i < count; ++i) {
      if (!can_lose_by_waiting(is_call, today, date(i - 1), date(i)) &&
          !can_lose_by_waiting(is_call, today, date(i), date(i + 1)))
        continue;
      for (int k = spacing.halvings; k > 0 && start == 0 && i == 1; --k)
        add(date(std::ldexp(1.0, -k)), false);
      add(date(i), false);
    }
    if (pays) add(end, true);
    add(start = end, false);
  }
  check_count("the dates of exercise, with two for each cash dividend,", dated.events.size(), 0,
              limits::exercise_dates);
  return dated;
}

}  // namespace heston_rg::detail
