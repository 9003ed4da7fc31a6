// An American as the limit of Bermudans. With dates that lie h apart, each exercise comes a little
// late, and so loses a share of the carry over h: the interest on the strike against the yield on
// the spot. That share is added back to the price, and its uncertainty widens the interval.

#pragma once

#include "engines/monte_carlo/exercise/rule_fit.hpp"
#include "program/analysis/american.hpp"

namespace heston_rg::detail {

inline constexpr int least_periods = 24;

/// A bound on the difference between an American and its corrected Bermudan.
struct Remainder {
  double whole{};
  double first_date{};  ///< The part that is due to a spot near the boundary today.
};

class Lateness {
 public:
  Lateness(const TermSheet& option, const Process& today);

  /// The share of one period's carry that is added back on each exercise.
  [[nodiscard]] double share() const { return share_.value; }
  /// By how much exercise today surely beats holding on under this rule, or 0 if that is not sure.
  [[nodiscard]] double lead_today(const FittedRule& rule) const;
  /// The remainder of a rule that was fitted on these stages, which have this spacing.
  [[nodiscard]] Remainder remainder(const FittedRule& rule, const std::vector<Stage>& stages,
                                    Spacing spacing) const;
  /// The spacing that leaves a remainder of about `wanted`, judged from a rule on least_periods. If
  /// exercise today leads by `lead`, that much of the remainder cannot affect the price.
  [[nodiscard]] Spacing spacing_for(const FittedRule& rule, const std::vector<Stage>& stages,
                                    double wanted, double lead, bool may_halve) const;

 private:
  struct Share {
    double value;
    double error;
  };
  static Share share_under(const Process& today, double maturity);
  /// What exercise at today's spot would gain over exercise on this date, were nothing to move.
  [[nodiscard]] double carry_until(double date) const;

  const Process* today_;
  AmericanTerms terms_;
  Share share_;
};

}  // namespace heston_rg::detail
