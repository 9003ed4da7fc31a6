// Derivatives of a price, through the same terms as the price itself.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/monte_carlo/greeks/derivative.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/heston/parameters.hpp"

namespace heston_rg::detail {

/// One estimate for each input, which may move several of the model's parameters at once.
std::vector<Estimate> derivatives_by(const AnyModel& model, const Contract& contract,
                                     const std::vector<Input>& inputs, const Options& options);

/// Lists the derivatives that are wanted of a valuation.
using Choice = std::function<std::vector<Derivative>(const Valuation& valuation)>;

/// As every Greek will simulate it.
std::shared_ptr<const Valuation> smoothed_valuation(const Request& request);

/// With neither tol nor paths, all but plain options take a number of paths.
Options with_default_paths(Options options, const Valuation& valuation);

/// Derivatives made ready to run, in an order of their own.
struct Differences {
  RunSetup setup{};
  std::vector<std::size_t> order{};  ///< Of each: its place among those asked for.

  /// The run's estimates in the order asked for.
  [[nodiscard]] std::vector<Estimate> sorted(std::vector<Estimate> run) const;
};

Differences set_up_differences(const Request& request, Scheduler& scheduler,
                               const Valuation& valuation, std::vector<Derivative> derivatives);

}  // namespace heston_rg::detail
