// The order in which a program goes through the passes, from its term sheet to its code.
#pragma once

#include <optional>
#include <vector>

#include "engines/fourier/exact_prices.hpp"
#include "engines/monte_carlo/compiler/code.hpp"
#include "engines/monte_carlo/compiler/profile.hpp"
#include "engines/monte_carlo/controls/control_set.hpp"
#include "engines/monte_carlo/controls/indices.hpp"
#include "engines/monte_carlo/controls/key_levels.hpp"
#include "engines/monte_carlo/exercise/policy.hpp"
#include "simd/ledger.hpp"

namespace heston_rg::detail {

/// Each output has a hedge of its own, so a longer strip would cost more than it saves.
inline constexpr std::size_t most_hedged_outputs = 6;

struct PreparedProgram {
  Profile profile{};
  Code code{};
  KnownMeans means{};
  std::optional<ExactPrices> exact{};
  LogStrikes log_strikes{};                 ///< Where a hedge on one asset turns.
  std::vector<IndexLevels> index_levels{};  ///< By output, in place of those. See Payoff.
  LedgerRows ledger_rows{};                 ///< Only a contract with rights has a ledger.
  /// The kinds and dates of the events, by which a message names an amount that is not finite.
  std::vector<Event> events{};
};

/// Prepares a contract without rights. A price runs under today's model alone, so with `is_price`
/// the code may hold today's spot and discount factors as numbers.
PreparedProgram prepare(const TermSheet& written, const Process& today, const Reduction& reduction,
                        bool is_price);

/// Prepares a sheet from held_sheet that still has rights. Its code posts to a ledger, on which the
/// policy decides at each stage.
PreparedProgram prepare_with_rights(const TermSheet& held, const Process& today,
                                    const Reduction& reduction, const Policy& policy);

}  // namespace heston_rg::detail
