// Chooses how a base term is computed, by what a few paths cost and how much they vary: with which
// hedge, and from which points.
#pragma once

#include "engines/monte_carlo/errors/pilot_setup.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"
#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

struct BaseTerm {
  Method method{};
  Tuning tuning{};
  std::vector<double> betas{};
  Statistics pilot{};
};

/// For a complete method.
BaseTerm fit_base(const PilotSetup& setup, const Method& method, Tuning tuning,
                  std::size_t pilot_paths);

/// With a learned hedge, if that can repay its fit and then does lower the work.
BaseTerm with_hedge(const PilotSetup& setup, const Scheduler& scheduler, BaseTerm plain);

/// The work of a run whose pilot this is, were there no bias.
double promised_work(const PilotSetup& setup, const Statistics& pilot);

/// Pilot paths: enough for a variance within a third or so, and for betas that add 2% to it.
inline constexpr std::size_t few_paths = 512;
inline constexpr std::size_t paths_for_betas = 768;

}  // namespace heston_rg::detail
