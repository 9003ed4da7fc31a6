#include "pricing/recipe.hpp"

#include <algorithm>
#include <cmath>

#include "heston_rg/limits.hpp"
#include "models/kernel_fit.hpp"
#include "pricing/bumps.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

struct Point {
  double steps;
  double weight;
};

/// Each has an error of order step^2. One-sided ones avoid the edge itself, where a model may use
/// its draws in another way.
std::vector<Point> plain_stencil(const Derivative& derivative) {
  const double side = derivative.side;
  if (derivative.order == 2) return {{-1, 1}, {0, -2}, {1, 1}};
  if (derivative.side == 0) return {{-1, -0.5}, {1, 0.5}};
  return {{side, -2.5 * side}, {2 * side, 4 * side}, {3 * side, -1.5 * side}};
}

std::vector<Point> stencil(const Derivative& derivative) {
  std::vector<Point> points = plain_stencil(derivative);
  if (!derivative.less_half_step) return points;
  for (const auto [steps, weight] : plain_stencil(derivative)) {
    points.push_back({steps / 2, -weight * std::pow(2, derivative.order)});
  }
  return points;
}

void add_derivatives(const Model& model, const std::vector<Derivative>& derivatives,
                     Problem& problem) {
  using Bump = std::pair<std::string, double>;
  std::vector<Bump> bumps(1);
  std::size_t walks = 1;
  problem.combinations.clear();
  for (const Derivative& derivative : derivatives) {
    Combination combination{.weights = {}, .unit = std::pow(derivative.scale, -derivative.order)};
    combination.borrows_controls = moves_carry_only(derivative.input);
    for (const auto [steps, weight] : stencil(derivative)) {
      const Bump bump = steps == 0 ? Bump() : Bump(derivative.input, steps * derivative.step);
      const auto index = static_cast<std::size_t>(std::ranges::find(bumps, bump) - bumps.begin());
      if (index == bumps.size()) {
        bumps.push_back(bump);
        problem.scenarios.push_back(bumped(model, bump.first, bump.second));
        problem.scenarios.back().walk = moves_carry_only(bump.first) ? 0 : walks++;
      }
      combination.weights.resize(bumps.size());
      combination.weights[index] += weight / std::pow(derivative.step, derivative.order);
    }
    problem.combinations.push_back(combination);
  }
  for (Combination& combination : problem.combinations) combination.weights.resize(bumps.size());
}

double horizon_of(const std::vector<Contract>& contracts, const Dynamics& dynamics) {
  double horizon = 0;
  for (const Contract& contract : contracts) {
    horizon = std::max(horizon, make_payoff(contract, {&dynamics, &dynamics})->profile().maturity);
  }
  return horizon;
}

}  // namespace

std::shared_ptr<const Portfolio> make_portfolio(const Model& model,
                                                const std::vector<Contract>& contracts,
                                                const Recipe& recipe) {
  Problem problem{.contracts = &contracts, .scenarios = {{make_dynamics(model)}}};
  if (!recipe.derivatives.empty()) add_derivatives(model, recipe.derivatives, problem);
  const SquareRoot& first = problem.scenarios[0].dynamics.factors[0];
  if (first.hurst) {
    const double horizon = horizon_of(contracts, problem.scenarios[0].dynamics);
    const Kernel kernel = fit_kernel(*first.hurst, horizon, recipe.kernel_nodes);
    for (Scenario& scenario : problem.scenarios) {
      SquareRoot& factor = scenario.dynamics.factors[0];
      factor.kernel = factor.hurst == first.hurst
                          ? kernel
                          : fit_kernel(*factor.hurst, horizon, recipe.kernel_nodes);
    }
  }
  return std::make_shared<Portfolio>(std::move(problem), recipe.reduction);
}

void validate(const std::vector<Contract>& contracts) {
  check_count("contract", contracts.size(), 1, limits::strikes);
  const Dynamics nothing{.spot = 1};
  std::size_t strikes = 0;
  for (const Contract& contract : contracts) {
    heston_rg::validate(contract);
    strikes += make_payoff(contract, {&nothing, &nothing})->profile().strikes();
  }
  if (strikes > limits::strikes) {
    refuse("the number of strikes, over all contracts",
           "at most " + std::to_string(limits::strikes), std::to_string(strikes));
  }
}

}  // namespace heston_rg::detail
