// Looks for a policy whose gap leaves room in the tolerance: fits one, measures its gap, and tries
// again with more paths and a larger network while that helps.

#pragma once

#include <array>
#include <optional>

#include "engines/monte_carlo/exercise/lateness.hpp"
#include "engines/monte_carlo/sampling/request.hpp"

namespace heston_rg::detail {

struct Gap {
  double mean{};
  double error{};
  double bound{};  ///< On the true mean, at the caller's confidence.
};

/// The price is that under the policy, plus at most the holder's gap and less at most the issuer's.
struct Bracket {
  Policy policy{};
  std::array<Gap, 2> gaps{};
  Remainder remainder{};
  double lead_today{};    ///< Of an American: by how much exercise today beats the policy.
  double costly_shift{};  ///< Of the rule's threshold: it would lose as much as the gaps.
  bool out_of_time{};

  /// What it adds to the half-width of the price.
  [[nodiscard]] double allowance() const {
    return (gaps[0].bound + gaps[1].bound) / 2 + remainder.whole;
  }
};

/// For one output of a contract with rights. Without `tol` it takes the default one. For Greeks an
/// American's first period stays whole, since no bump may be longer than the first date allows.
Bracket search_policy(const Request& request, std::size_t contract, std::size_t output,
                      std::optional<double> tol, bool for_greeks = false);

}  // namespace heston_rg::detail
