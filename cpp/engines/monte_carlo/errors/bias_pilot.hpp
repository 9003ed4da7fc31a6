// Samples the bias on finer and finer grids, until one settles the choice of a grid.
#pragma once

#include <optional>

#include "engines/monte_carlo/errors/grid_choice.hpp"
#include "engines/monte_carlo/errors/pilot_setup.hpp"

namespace heston_rg::detail {

struct BiasPilot {
  GridEvidence evidence{};      ///< On the last grid.
  std::vector<double> betas{};  ///< The bias is that of the estimator with these.
  bool confirmed{};             ///< False if it stopped before the bias could be trusted.
};

/// Nothing if the price would take more than most_work.
std::optional<BiasPilot> sample_bias(const PilotSetup& setup, Scheduler& scheduler, int nu,
                                     double most_work);

}  // namespace heston_rg::detail
