// Derivatives of a price, estimated with the same terms as the price itself.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "engines/measures.hpp"
#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/monte_carlo/greeks/derivative.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/heston/parameters.hpp"

namespace heston_rg::detail {

/// One estimate for each measure. That is a first derivative by an input that may move several of
/// the model's parameters at once, or theta, or a first or second derivative along a course.
std::vector<Estimate> derivatives_by(const std::shared_ptr<const Process>& process,
                                     const Contract& contract, const std::vector<Measure>& measures,
                                     const Options& options);

/// Lists the derivatives that are wanted of a valuation.
using Choice = std::function<std::vector<Derivative>(const Valuation& valuation)>;

/// The request's valuation with the payoff smoothed as it will be for every Greek.
std::shared_ptr<const Valuation> smoothed_valuation(const Request& request);

/// If neither tol nor paths is given, sets a default number of paths, except for plain options.
Options with_default_paths(Options options, const Valuation& valuation);

/// Derivatives that are ready to run, reordered so that the bumps come before the adjoints.
struct Differences {
  RunSetup setup{};
  std::vector<std::size_t> order{};  ///< The index of each among those asked for.

  /// The run's estimates in the order asked for.
  [[nodiscard]] std::vector<Estimate> sorted(std::vector<Estimate> run) const;
};

Differences set_up_differences(const Request& request, Scheduler& scheduler,
                               const Valuation& valuation, std::vector<Derivative> derivatives);

}  // namespace heston_rg::detail
