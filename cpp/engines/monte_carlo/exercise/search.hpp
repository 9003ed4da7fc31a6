// Searches for an exercise policy whose duality gap leaves room in the tolerance. It fits a policy,
// measures the gap, and tries again with more paths and a larger network for as long as that helps.

#pragma once

#include <array>
#include <optional>

#include "engines/monte_carlo/exercise/lateness.hpp"
#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

struct Gap {
  double mean{};
  double error{};
  double bound{};  ///< An upper bound on the true mean, at the caller's confidence.
};

/// The true price exceeds the price under the policy by at most the holder's gap, gaps[0], and
/// falls short of it by at most the issuer's, gaps[1].
struct Bracket {
  Policy policy{};
  std::array<Gap, 2> gaps{};
  Remainder remainder{};
  double lead_today{};    ///< By how much exercising an American today beats the policy.
  double costly_shift{};  ///< The shift of the rule's threshold that loses as much as the gaps.
  bool out_of_time{};

  /// What the gaps and the remainder add to the half-width of the price's interval.
  [[nodiscard]] double allowance() const {
    return (gaps[0].bound + gaps[1].bound) / 2 + remainder.whole;
  }
};

/// Searches for one output of a contract with early exercise. An empty `tol` means the default one.
/// For Greeks an American's first period is not split, since an early first date limits the bumps.
Bracket search_policy(const Request& request, std::size_t contract, std::size_t output,
                      std::optional<double> tol, bool for_greeks = false);

}  // namespace heston_rg::detail
