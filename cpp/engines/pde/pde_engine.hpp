// Prices and Greeks by finite differences.
#pragma once

#include "accuracy/journal.hpp"
#include "accuracy/pairing.hpp"
#include "engines/pde/readout.hpp"
#include "engines/pde/solver.hpp"

namespace heston_rg::detail::pde {

struct GridRequest {
  /// Either all are read from the grid, or all are derivatives in parameters.
  std::vector<Measure> measures{};
  std::vector<double> tols{};   ///< One for each measure.
  double price_tol = HUGE_VAL;  ///< For the price, which is solved for even if it is no measure.
  /// A Greek without a tolerance is refined a little if it is far worse than a price to this one.
  double greeks_tol = HUGE_VAL;
  /// The spots to read the measures at, from the same solves. Each must be one that
  /// `shares_solve`. By default it is today's.
  std::vector<double> spots{};
  double most_work = HUGE_VAL;
  std::optional<double> max_seconds{};
};

struct GridResult {
  std::vector<WithError> values{};  ///< By spot, and then by measure.
  std::vector<ErrorParts> parts{};  ///< Of the error of each value.
  /// False if the run ended before its errors were measured on the last grid.
  bool is_trusted = true;
  bool is_late{};
  bool is_over_budget{};
};

/// For each spot, whether a sheet of one output would be the same problem if that were today's.
std::vector<bool> shares_solve(const TermSheet& sheet, const Process& today,
                               const std::vector<double>& spots);

/// It throws Unsuitable if no grid can give these measures.
GridResult solve_on_grids(const GridProblem& problem, const GridRequest& request, Journal& journal);

}  // namespace heston_rg::detail::pde
