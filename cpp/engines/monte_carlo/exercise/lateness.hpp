// An American as the limit of Bermudans. With a period h each exercise comes a little late, and so
// loses a share of the carry of h. That share is paid back, and what it may be off by is allowed
// for.

#pragma once

#include "engines/monte_carlo/exercise/rule_fit.hpp"
#include "program/analysis/american.hpp"

namespace heston_rg::detail {

inline constexpr int least_periods = 24;

/// What an American may differ by from its extrapolated Bermudan.
struct Remainder {
  double whole{};
  double first_date{};  ///< The part that is due to a spot near the boundary today.
};

class Lateness {
 public:
  Lateness(const TermSheet& option, const Process& today);

  /// Of a period's carry: what is paid back.
  [[nodiscard]] double share() const { return share_.value; }
  /// By how much exercise today surely beats holding on under this rule; or 0.
  [[nodiscard]] double lead_today(const FittedRule& rule) const;
  /// Of a rule that was fitted on these stages, which stand for this spacing.
  [[nodiscard]] Remainder remainder(const FittedRule& rule, const std::vector<Stage>& stages,
                                    Spacing spacing) const;
  /// The spacing that leaves about `wanted`, judged by a rule on the least periods. A lead of
  /// exercise today covers as much of the remainder.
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
