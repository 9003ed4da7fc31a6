#include "exercise/lateness.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "language/american.hpp"

namespace heston_rg::detail {
namespace {

constexpr double most_periods = 256;

struct Share {
  double value;
  double error;
};

// A diffusion overshoots the boundary by a variance of h / 4, which is the share in the limit. From
// 24 periods on, lattices gave 0.24 to 0.34. A jump may land anywhere in a period, and lose half.
constexpr Share diffusive{0.28, 0.08};
constexpr Share jumpy{0.35, 0.17};
// Where the carry itself jumps by this much, many paths are exercised on time, and lose nothing.
constexpr double large_carry_jump = 0.01;
constexpr Share uneven{0.25, 0.25};
// On the boundary today the share is 0.6. The excess falls with the square of the first date's
// part.
constexpr double first_date_error = 0.5;
// Those shares hold while a period's squared drift is below this much of its variance.
constexpr double most_squared_drift = 0.5;

/// Per year, on average over the life.
struct Motion {
  double drift;
  double variance;

  explicit Motion(const Portfolio& portfolio) {
    const Dynamics& today = portfolio.dynamics();
    const double life = portfolio.horizon();
    const double random = today.random_rate ? today.random_rate->start : 0;
    drift = std::abs((today.log_forward(life) - today.log_forward(0)) / life + random);
    variance = today.typical_variance(life) / life;
  }

  [[nodiscard]] double periods_needed(double life) const {
    return variance > 0 ? life * drift * drift / variance / most_squared_drift : 0;
  }
};

Share share_of(const Portfolio& portfolio) {
  if (largest_carry_jump(portfolio.dynamics(), portfolio.horizon()) > large_carry_jump)
    return uneven;
  return has_jumps(portfolio.dynamics()) ? jumpy : diffusive;
}

}  // namespace

double lateness_share(const Portfolio& portfolio) { return share_of(portfolio).value; }

Remainder remainder_of(const FittedRule& rule, const Portfolio& portfolio, int periods) {
  const double first_date = rule.lost_carry > 0 ? first_date_error * rule.first_lost_carry *
                                                      rule.first_lost_carry / rule.lost_carry
                                                : 0;
  Remainder remainder{share_of(portfolio).error * rule.lost_carry + first_date, first_date};
  if (const Motion motion(portfolio); periods < motion.periods_needed(portfolio.horizon())) {
    // The spot may leave the money before the first date, and take with it the time value of a
    // perpetual option at the money.
    const double missed =
        portfolio.dynamics().spot * motion.variance / (2 * std::numbers::e * motion.drift);
    remainder = {remainder.whole + missed, remainder.first_date + missed};
  }
  return remainder;
}

int periods_for(const FittedRule& rule, const Portfolio& portfolio, double wanted, double lead) {
  const double needed = std::ceil(Motion(portfolio).periods_needed(portfolio.horizon()));
  const double remainder = remainder_of(rule, portfolio, least_periods).whole - lead;
  const double periods = std::ceil(least_periods * remainder / wanted);
  return static_cast<int>(std::clamp(std::max(periods, remainder > wanted ? needed : 0),
                                     1.0 * least_periods, most_periods));
}

}  // namespace heston_rg::detail
