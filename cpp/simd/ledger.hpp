// What the kernels of early exercise take. ledger_kernels.hpp defines the network.

#pragma once

#include <cstddef>

#include "heston_rg/limits.hpp"
#include "simd/compiler.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t most_regressors = 2 * limits::assets + 8;
inline constexpr std::size_t most_units = 64;

/// The rows of a ledger. Its accounts are in today's money, and the rest in that of the stage.
struct LedgerRows {
  enum Row : std::size_t {  // NOLINT(performance-enum-size): they are added to.
    total,                  ///< Paid so far, less the gains of the hedge.
    open,                   ///< Neither redeemed nor exercised.
    worth,                  ///< The fitted value of going on.
    stops,                  ///< The rule exercises here, were the contract open.
    // The program posts the rest.
    flows,  ///< Since the last stage; an account.
    live,   ///< Not redeemed.
    discount,
    amount,
    allowed,  ///< Exercise is not known to be a loss.
    lost_carry,
    regressors,  ///< Then the shocks to those of the last stage, and the hedge's positions in each.
  };

  std::size_t widest{};

  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t shocks() const { return regressors + widest; }
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t positions() const {
    return regressors + 2 * widest;
  }
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t count() const {
    return regressors + 3 * widest;
  }
};

/// Where a network's numbers are. The first is the size of its values.
struct NetworkShape {
  std::size_t inputs{};
  std::size_t units{};

  static constexpr std::size_t centres = 1;
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t per_spreads() const { return centres + inputs; }
  /// The farthest that a path of the fit was from the centre, in spreads.
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t reaches() const { return centres + 2 * inputs; }
  /// A unit's weights, and then its bias. The numbers that the value is fitted by start with the
  /// first.
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t hidden(std::size_t unit) const {
    return centres + 3 * inputs + unit * (inputs + 1);
  }
  /// Of each unit, of each input, and a constant.
  [[nodiscard]] HESTON_RG_ALWAYS_INLINE std::size_t value_weights() const { return hidden(units); }
  /// Of each unit and of each input.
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
  std::size_t positions{};  ///< Those that the last stage took; 0 without a hedge.
  double side{};
  double shift{};         ///< Added to the fitted worth.
  double carry_weight{};  ///< An exercise is paid this much of its lost carry on top.
};

}  // namespace heston_rg::detail
