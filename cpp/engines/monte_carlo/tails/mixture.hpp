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
    /// Its share in the mixture that prices are estimated under, and in the one that paths are
    /// drawn from. The two differ only for stretched paths.
    double priced_share{};
    double drawn_share{};
    bool follows_volatility{};  ///< Its drifts are multiples of the current volatility.
  };
  /// With a single asset, `driver` is the index of a square-root process, and 0 among the drifts of
  /// the spot's own noise. With several, the drivers are each asset's W, and then each asset's B.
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
  /// Each list is sorted by component.
  struct Step {
    std::vector<Drift> drifts{};
    std::vector<Drift> own_drifts{};  ///< For the spot's noise that is independent of the variance.
    std::vector<JumpTilt> jumps{};
    double middle{};  ///< The time halfway through the step.
  };

  [[nodiscard]] bool empty() const { return components.empty(); }

  std::vector<Component> components{};  ///< The first is the model itself.
  std::vector<Step> steps{};            ///< One for each step of the coarse grid.
};

/// The model, and one component for each heavy tail of the valuation. A stretched simulation also
/// draws from components that visit rare paths of many kinds. Empty if there is only the model.
Mixture make_mixture(const Simulation& simulation);

/// The least n at which drifts alone tame the heavy tails, or 0 without any. A variance's step
/// takes other draws besides its normal. Those are not shifted, and on longer steps their tails are
/// heavy.
double n_for_tails(const Valuation& valuation);

}  // namespace heston_rg::detail
