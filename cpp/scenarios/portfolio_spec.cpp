#include "scenarios/portfolio_spec.hpp"

#include <algorithm>

#include "contracts/contract.hpp"
#include "heston_rg/limits.hpp"
#include "models/kernel_fit.hpp"
#include "support/check.hpp"
#include "support/interrupt.hpp"

namespace heston_rg::detail {

std::shared_ptr<const Portfolio> make_portfolio(const AnyModel& model,
                                                const std::vector<Contract>& contracts,
                                                const PortfolioSpec& spec) {
  Problem problem{.contracts = &contracts,
                  .scenarios = {{make_dynamics(model)}},
                  .selection = spec.selection,
                  .tails = spec.tails,
                  .is_free_form = spec.is_free_form};
  if (!spec.derivatives.empty()) add_derivatives(model, spec.derivatives, problem);
  const SquareRoot& first = problem.scenarios[0].dynamics.factors[0];
  if (first.hurst) {
    const double horizon = Portfolio({.contracts = &contracts,
                                      .scenarios = {problem.scenarios[0]},
                                      .selection = spec.selection},
                                     {})
                               .horizon();
    const Kernel kernel = fit_kernel(*first.hurst, horizon, spec.kernel_nodes);
    const auto set_kernel = [&](Scenario& scenario) {
      SquareRoot& factor = scenario.dynamics.factors[0];
      factor.pieces[0].sigma *= spec.sigma_share;
      factor.kernel = factor.hurst == first.hurst
                          ? kernel
                          : fit_kernel(*factor.hurst, horizon, spec.kernel_nodes);
    };
    std::ranges::for_each(problem.scenarios, set_kernel);
    for (Direction& direction : problem.directions) {
      for (Direction::Point& point : direction.points) set_kernel(point.scenario);
    }
  }
  Reduction reduction = spec.reduction;
  if (!spec.derivatives.empty()) reduction.branches = reduction.conditioning;
  reduction.weighs_paths = !spec.tails.empty();
  return std::make_shared<Portfolio>(std::move(problem), reduction);
}

void validate(const std::vector<Contract>& contracts) {
  check_count("contract", contracts.size(), 1, limits::strikes);
  std::size_t strikes = 0;
  for (const Contract& contract : contracts) {
    poll_interrupt();
    strikes += program_of(contract).outputs();
  }
  if (strikes > limits::strikes) {
    refuse("the number of strikes, over all contracts",
           "at most " + std::to_string(limits::strikes), std::to_string(strikes));
  }
}

}  // namespace heston_rg::detail
