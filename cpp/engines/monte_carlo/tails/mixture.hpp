// Importance sampling as data. Each path is drawn from one component of a mixture. A component adds
// drifts to the Brownian motions and changes the law of the jumps, so it keeps the scheme as it is,
// and weighing each path by the mixture's density leaves the scheme's mean unchanged.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/valuation.hpp"
#include "paper/grid.hpp"

namespace heston_rg::detail {

struct Simulation;

struct Mixture {
  struct Component {
    /// In the mixture that prices are estimated under, and in the one that paths are drawn from.
    double priced_share{};
    double drawn_share{};
    bool follows_volatility{};  ///< Its drifts are multiples of the current volatility.
  };
  /// A driver is a process of a single asset, or else the spot's own noise. Under several assets
  /// the drivers are each asset's W, and then each asset's B.
  struct Drift {
    std::size_t component{};
    std::size_t driver{};
    double rate{};
  };
  /// Jumps come `frequency` times as often, and the density of a size J gains exp(exponent J).
  struct JumpTilt {
    std::size_t component{};
    std::size_t asset{};
    double frequency{};
    double exponent{};
  };
  /// Each list goes by component.
  struct Step {
    std::vector<Drift> drifts{};
    std::vector<Drift> own_drifts{};
    std::vector<JumpTilt> jumps{};
    double middle{};  ///< As a time.
  };

  [[nodiscard]] bool empty() const { return components.empty(); }

  std::vector<Component> components{};  ///< The first is the model itself.
  std::vector<Step> steps{};            ///< Of the coarse grid.
};

/// The model, and one component for each heavy tail of the valuation. A stretched simulation also
/// draws from components that visit rare paths of many kinds. Empty if there is only the model.
Mixture make_mixture(const Simulation& simulation);

/// The n from which on drifts alone tame the heavy tails; 0 without any. A variance's step has
/// other draws than its normal, and on longer steps their tails are heavy too.
double n_for_tails(const Valuation& valuation);

}  // namespace heston_rg::detail
