// Runs the strikes of several contracts on grids, each on one thread, so that the result does not
// depend on their number.
#pragma once

#include <string>

#include "engines/monte_carlo/sampling/request.hpp"
#include "engines/pde/pde_engine.hpp"

namespace heston_rg::detail {

struct GridContract {
  std::size_t contract{};
  std::vector<double> tols{};   ///< One for each measure.
  double price_tol = HUGE_VAL;  ///< If it is finite, the Greeks come from the grids of this price.
  double most_work = HUGE_VAL;  ///< For all its strikes.
  /// If there are any, the contract has one strike, and these spots take the place of the strikes.
  std::vector<double> spots{};

  // The outcome.
  std::optional<std::string> refusal{};          ///< Why no grid priced it.
  std::vector<std::vector<WithError>> values{};  ///< By measure, and then by strike.
  std::vector<Pairing> pairings{};               ///< By measure.
  bool is_trusted = true;
  bool is_late{};
  std::vector<Journal> runs{};
};

/// The jobs together take this share of max_seconds.
void run_on_grids(const Request& request, const std::vector<Measure>& measures, double time_share,
                  std::vector<GridContract>& contracts);

}  // namespace heston_rg::detail
