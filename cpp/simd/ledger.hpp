// What the kernels of early exercise take. ledger_kernels.hpp defines the network.

#pragma once

#include <cstddef>

#include "heston_rg/limits.hpp"
#include "simd/compiler.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t most_regressors = 2 * limits::assets + 8;
inline constexpr std::size_t most_units = 64;

/// The rows of the ledger in which a contract with exercise rights keeps its accounts. `total` and
/// `flows` are in today's money, and the other amounts in money of the stage's date.
struct LedgerRows {
  enum Row : std::size_t {  // NOLINT(performance-enum-size): they are added to.
    total,                  ///< What has been paid so far, less the gains of the hedge.
    open,                   ///< 1 while the contract is neither redeemed nor exercised.
    worth,                  ///< The fitted continuation value.
    stops,                  ///< 1 where the rule would exercise if the contract were open.
    // The contract's program writes the remaining rows.
    flows,  ///< What has been paid since the last stage.
    live,   ///< 1 while the contract is not redeemed.
    discount,
    /// What exercise would pay.
    amount,
    allowed,  ///< 0 where exercise is known to be a loss.
    /// For an American: the carry lost by exercising only at the end of a period.
    lost_carry,
    /// The regressors are followed by the shocks to those of the last stage, and then by the
    /// hedge's position in each.
    regressors,
  };

  /// The most regressors that any stage has.
  std::size_t widest{};

  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t shocks() const { return regressors + widest; }
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t positions() const {
    return regressors + 2 * widest;
  }
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t count() const {
    return regressors + 3 * widest;
  }
};

/// The layout of a network's numbers. The first is the scale of its values. Then come the centre of
/// each input and the inverse of its spread, which standardise it.
struct NetworkShape {
  std::size_t inputs{};
  std::size_t units{};

  static constexpr std::size_t centres = 1;
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t per_spreads() const { return centres + inputs; }
  /// For each input, the farthest that any path of the fit was from the centre, in spreads.
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t reaches() const { return centres + 2 * inputs; }
  /// A unit's weights, and then its bias. The coefficients that the fit of the value moves start at
  /// hidden(0).
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t hidden(std::size_t unit) const {
    return centres + 3 * inputs + unit * (inputs + 1);
  }
  /// The value's weight of each unit and of each input, and then its constant.
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t value_weights() const { return hidden(units); }
  /// The hedge's weight of each unit and of each input.
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t hedge_weights() const {
    return value_weights() + units + inputs + 1;
  }
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t count() const {
    return hedge_weights() + units + inputs;
  }
};

struct NetworkView {
  NetworkShape shape{};
  const double* numbers{};  ///< Null on the last stage.
};

struct StageRule {
  NetworkView network{};
  LedgerRows rows{};
  std::size_t positions{};  ///< How many positions the previous stage took; 0 without a hedge.
  double side{};
  double shift{};         ///< It is added to the fitted continuation value.
  double carry_weight{};  ///< An exercise is also paid this multiple of its lost carry.
};

}  // namespace heston_rg::detail
