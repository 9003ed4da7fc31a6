#include "engines/monte_carlo/tails/heavy_tails.hpp"

#include <algorithm>
#include <cmath>

#include "engines/monte_carlo/controls/reduction.hpp"
#include "engines/monte_carlo/tails/payoff_growth.hpp"
#include "execution/interrupt.hpp"
#include "execution/work.hpp"
#include "process/capabilities.hpp"
#include "process/leverage.hpp"
#include "process/square_root.hpp"
#include "program/analysis/path_lines.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

// The search for tails may take this long, but no more than this share of max_seconds.
constexpr double most_search_seconds = 0.1;
constexpr double search_time_share = 0.05;

// Steps of the Riccati equation. On the finer grid, the time at which a moment explodes is right
// to a few parts in a thousand.
constexpr std::size_t screening_steps = 128;
constexpr std::size_t deciding_steps = 4096;

// Each tail is a component of the mixture, which costs every path a little at every step.
constexpr std::size_t most_tails = 128;

bool is_heavy(const SquareRootModel& asset, const AssetTail& tail, double multiple) {
  const auto log_moment = [&](double order) {
    return tail_moment(asset, tail, order * multiple, screening_steps).log_mean;
  };
  return !std::isless(log_moment(3) - 3 * log_moment(1), most_log_third_moment);
}

[[noreturn]] void refuse_growth(const std::string& growth) {
  refuse("contract", "one whose price under this model is finite (give its payoff a cap)",
         "a payoff that " + growth);
}

std::string describe(const AssetTail& tail) {
  const auto steepness = [](const TailPeriod& period) { return std::abs(period.power); };
  const double power = std::ranges::max(tail, {}, steepness).power;
  return (power == 0 ? "grows like an exponential of the variance"
                     : "grows like the spot to the power " + show(power)) +
         " until " + show(tail.back().end);
}

void check_mean(const SquareRootModel& asset, const AssetTail& tail, double multiple) {
  constexpr double largest_log_mean = 150;  // The fourth power of a payoff must be a double.
  const double log_mean = tail_moment(asset, tail, multiple, deciding_steps).log_mean;
  if (log_mean < largest_log_mean) return;
  refuse_growth(describe(tail) + (multiple > 1 ? " in assets that move together" : "") +
                (log_mean == HUGE_VAL ? ", and that moment is infinite by then"
                                      : ", and that moment is too large for a double"));
}

/// Near 0 a variance of d degrees of freedom has a density like v^(d / 2 - 1).
void check_inverse_variance(const SquareRootModel& asset, double power, double horizon) {
  double degrees = 0;
  for (const SquareRoot& factor : asset.factors) degrees += least_degrees(factor, horizon);
  if (power == 0 || 4 * power < degrees) return;
  const std::string growth = "grows like the variance to the power " +
                             show(-std::round(power * 100) / 100) + " as that nears 0";
  if (2 * power >= degrees) refuse_growth(growth + ", and that moment is infinite");
  refuse("contract",
         "one whose payoff has a finite variance near a variance of 0 (give that a floor)",
         "a payoff that " + growth);
}

/// Refuses a payoff that grows like exp(c x^2) in a log return x, unless x is normal. No other law
/// has tails that are thin enough, and even then the variance is finite only while 4 c Var(x) < 1.
void check_curvature(const Process& process, double curvature, double horizon) {
  const auto is_thin = [&](const SquareRootModel& asset) {
    return jump_intensity(asset.jumps) == 0 && !asset.random_rate &&
           4 * curvature * asset.typical_variance(horizon) < 1;
  };
  if (!has_random_variance(process) &&
      std::ranges::all_of(square_root_of(process).each_asset(), is_thin))
    return;
  refuse("contract", "one whose mean and variance under this model are finite (give it a cap)",
         "a payoff that grows faster than any power of the spot or exponential of the variance");
}

[[noreturn]] void refuse_pole(const Pole& pole) {
  refuse("contract", "one whose payoff has a finite mean and variance (give it a cap)",
         "a payoff with a pole of order " + show(std::round(pole.power * 10) / 10) +
             ", as on a path that ends at " + show(std::round(100 * pole.growth)) +
             "% of today's spot");
}

bool is_heavy(const SquareRootModel& model, const Tail& tail) {
  for (std::size_t i = 0; i < tail.size(); ++i) {
    if (is_heavy(model.asset(i), tail[i], reinforcement(model, tail, i))) return true;
  }
  return false;
}

AssetTail with_leverage(const Process& asset, AssetTail tail) {
  std::vector<double> roots;
  double start = 0;
  for (TailPeriod& period : tail) {
    if (asset.leverage() == nullptr) break;
    asset.leverage()->over(std::exchange(start, period.end), period.end, roots);
    period.leverage = period.power > 0 ? roots.back() : roots.front();
  }
  return tail;
}

std::vector<Tail> keep_heavy(const Process& process, std::vector<Tail> tails) {
  for (Tail& tail : tails) {
    for (std::size_t i = 0; i < tail.size(); ++i)
      tail[i] = with_leverage(process.asset(i), tail[i]);
  }
  std::erase_if(tails, [&](const Tail& tail) { return !is_heavy(square_root_of(process), tail); });
  return tails;
}

/// Tracing the tails is slow, so it is skipped if their envelopes are light, as they mostly are.
std::vector<Tail> keep_heavy(const Process& process, const PayoffGrowth& growth) {
  for (const AssetTail& envelope : growth.envelopes()) {
    for (std::size_t i = 0; i < process.asset_count(); ++i) {
      if (is_heavy(square_root_of(process).asset(i), with_leverage(process.asset(i), envelope), 1))
        return keep_heavy(process, growth.tails());
    }
  }
  return {};
}

/// Lowers the powers of a tail until its mean lies below the payoff's cap.
void lower_to_cap(const SquareRootModel& model, Tail& tail, double log_cap) {
  constexpr double kept_share = 0.95;
  for (std::size_t i = 0; i < tail.size(); ++i) {
    // Just short of an explosion the drifts would ask for very short steps.
    const double multiple = reinforcement(model, tail, i) / (kept_share * kept_share);
    while (tail_moment(model.asset(i), tail[i], multiple, screening_steps).log_mean > log_cap) {
      for (TailPeriod& period : tail[i]) {
        period.power *= kept_share;
        period.variance_weight *= kept_share;
      }
    }
  }
}

/// A payoff with a distant cap has a finite price, but below the cap its tail is as heavy as if it
/// had none. Leaps that stop short of the cap find that tail.
std::vector<Tail> tails_below_cap(const TermSheet& terms, const Process& process, double log_cap,
                                  double work) {
  constexpr double least_log_cap = 5;  // A plain sample copes with 150 times the usual payoff.
  constexpr double least_power = 0.4;
  if (log_cap < least_log_cap) return {};
  const SquareRootModel& model = square_root_of(process);
  for (const double power : {1, 2, 4}) {
    const PayoffGrowth growth(terms, process, work, true,
                              std::min(log_cap / power, PayoffGrowth::endless_leap / 4));
    if (growth.steepest_power() < least_power * power) continue;
    std::vector<Tail> tails = keep_heavy(process, growth);
    for (Tail& tail : tails) lower_to_cap(model, tail, log_cap);
    return tails;
  }
  return {};
}

}  // namespace

std::vector<Tail> heavy_tails(const Valuation& valuation, std::size_t contract,
                              double max_seconds) {
  const Profile& profile = valuation.profile(contract);
  if (profile.is_strip && profile.grows_with_spot_until == 0) return {};
  const Process& process = valuation.process();
  if (process.square_root() == nullptr) return {};
  // A rough model's moments explode sooner than those under a kernel of few nodes.
  const auto finest =
      process.kernel_fit() != nullptr
          ? process.kernel_fit()->with_nodes(max_fitted_nodes, valuation.horizon(), 1)
          : valuation.variants()[0].process;
  const SquareRootModel& model = square_root_of(*finest);
  if (profile.is_strip)
    return keep_heavy(*finest, {Tail{AssetTail{{profile.grows_with_spot_until, 1}}}});

  const TermSheet& terms = valuation.payoff(contract).terms();
  const double work = work_per_second *
                      std::min(most_search_seconds, search_time_share * max_seconds) /
                      static_cast<double>(valuation.contracts());
  const PayoffGrowth growth(terms, process, work, valuation.may_hide_events(contract));
  if (const std::optional<Pole> pole = growth.pole(process)) refuse_pole(*pole);
  if (growth.curvature() > 0) {
    check_curvature(process, growth.curvature(), profile.maturity);
    return {};
  }
  for (std::size_t i = 0; i < model.asset_count(); ++i)
    check_inverse_variance(model.asset(i), growth.inverse_variance_power(i), profile.maturity);
  std::vector<Tail> tails = keep_heavy(*finest, growth);
  for (const Tail& tail : tails) {
    for (std::size_t i = 0; i < tail.size(); ++i)
      check_mean(model.asset(i), tail[i], reinforcement(model, tail, i));
  }
  for (Tail& tail : tails_below_cap(terms, *finest, growth.log_cap(), work))
    tails.push_back(std::move(tail));
  return tails;
}

std::vector<Tail> heavy_tails(const Valuation& valuation, double max_seconds) {
  std::vector<Tail> all;
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    poll_interrupt();
    for (Tail& tail : heavy_tails(valuation, c, max_seconds)) {
      if (std::ranges::count(all, tail) == 0) all.push_back(std::move(tail));
    }
  }
  std::vector<Tail> kept;
  const std::size_t count = std::min(all.size(), most_tails);
  for (std::size_t i = 1; i <= count; ++i) kept.push_back(all[i * all.size() / count - 1]);
  return kept;
}

}  // namespace heston_rg::detail
