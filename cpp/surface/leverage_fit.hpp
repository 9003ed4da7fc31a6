// The leverage under which a variance reprices a surface. By Gyongy's theorem that is
//
//   L(t, S)^2 = local variance / E[v | S],
//
// where the expectation is under the model itself. So the density and L go forwards together.
#pragma once

#include "heston_rg/models.hpp"
#include "process/process.hpp"
#include "surface/local_vol.hpp"

namespace heston_rg::detail {

/// Factors on the numbers of the density's nodes and steps. Each step adds a row to a fitted table.
struct Fineness {
  double in_space = 1;
  double in_time = 1;
};

/// The nodes of a fit. Fits on the same nodes differ smoothly with their inputs.
struct LeverageNodes {
  const Process* heston{};  ///< With this model and local volatility they are placed.
  const LocalVol* local{};
  double horizon{};
  Fineness fineness{};
  double until{};  ///< The table ends at its first time that is no earlier than this.
};

/// The market is that of `heston`. The table's spots are in proportion to its spot.
Leverage fit_leverage(const Process& heston, const LocalVol& local, const LeverageNodes& nodes);

/// Black's volatilities of options on X of pure_spot.hpp, under a model with a leverage. The local
/// volatility only places the nodes. Maturities must not decrease.
std::vector<double> pure_vols(const Process& model, const LocalVol& local, Fineness fineness,
                              std::span<const double> log_strikes,
                              std::span<const double> maturities);

}  // namespace heston_rg::detail
