#include "scenarios/derivative.hpp"

#include <algorithm>
#include <cmath>

namespace heston_rg::detail {
namespace {

struct Point {
  double steps;
  double weight;
};

/// One-sided ones avoid the edge itself, where a model may use its draws in another way.
std::vector<Point> plain_stencil(const Derivative& derivative) {
  const double side = derivative.side;
  if (derivative.accuracy == 4) {
    if (derivative.order == 1)
      return {{-2, 1 / 12.0}, {-1, -2 / 3.0}, {1, 2 / 3.0}, {2, -1 / 12.0}};
    return {{-2, -1 / 12.0}, {-1, 4 / 3.0}, {0, -2.5}, {1, 4 / 3.0}, {2, -1 / 12.0}};
  }
  if (derivative.side == 0) {
    if (derivative.order == 2) return {{-1, 1}, {0, -2}, {1, 1}};
    return {{-1, -0.5}, {1, 0.5}};
  }
  if (derivative.order == 2) return {{0, 2}, {side, -5}, {2 * side, 4}, {3 * side, -1}};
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

Units units_of(const Derivative& derivative, double spot) {
  return {std::pow(derivative.scale, -derivative.order),
          derivative.input.is("spot") ? std::pow(usual_spot / spot, derivative.order) : 1};
}

Direction direction_of(const Model& model, const Derivative& derivative, double spot) {
  Direction direction{.units = units_of(derivative, spot)};
  for (const auto [steps, weight] : stencil(derivative)) {
    direction.points.push_back(
        {bumped(model, derivative.input, steps * derivative.step), weight / derivative.step});
  }
  return direction;
}

}  // namespace

void add_derivatives(const Model& model, const std::vector<Derivative>& derivatives,
                     Problem& problem) {
  using Bump = std::pair<Input, double>;
  const double spot = problem.scenarios[0].dynamics.spot;
  std::vector<Bump> bumps(1);
  std::size_t walks = 1;
  problem.combinations.clear();
  for (const Derivative& derivative : derivatives) {
    if (derivative.adjoint) {
      problem.directions.push_back(direction_of(model, derivative, spot));
      continue;
    }
    Combination combination{.weights = {}, .units = units_of(derivative, spot)};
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
  if (!problem.directions.empty()) problem.combinations.emplace_back();
  for (Combination& combination : problem.combinations) combination.weights.resize(bumps.size());
}

}  // namespace heston_rg::detail
