#include "engines/monte_carlo/greeks/derivative.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>

#include "execution/interrupt.hpp"

namespace heston_rg::detail {
namespace {

struct Point {
  double steps;
  double weight;
  double cross_steps{};
};

/// A one-sided first derivative does not use the unbumped model. That may lie on the edge of a
/// parameter's range, where a model may use its draws in another way.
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

/// The central stencil reuses the bumps of the two gammas, and needs only two more.
std::vector<Point> cross_stencil(const Derivative& derivative) {
  if (derivative.side == 0 && derivative.cross.side == 0) {
    return {{1, 0.5, 1}, {-1, 0.5, -1}, {1, -0.5}, {-1, -0.5}, {0, -0.5, 1}, {0, -0.5, -1}, {0, 1}};
  }
  std::vector<Point> points;
  for (const Point& first : plain_stencil({.side = derivative.side})) {
    for (const Point& second : plain_stencil({.side = derivative.cross.side}))
      points.push_back({first.steps, first.weight * second.weight, second.steps});
  }
  return points;
}

std::vector<Point> stencil(const Derivative& derivative) {
  const std::vector<Point> whole =
      derivative.is_cross() ? cross_stencil(derivative) : plain_stencil(derivative);
  std::vector<Point> points = whole;
  if (!derivative.less_half_step) return points;
  for (const auto [steps, weight, cross_steps] : whole) {
    points.push_back({steps / 2, -weight * std::pow(2, derivative.order), cross_steps / 2});
  }
  return points;
}

/// A shift of one input, and perhaps of a second one.
struct Bump {
  Input input{};
  double shift{};
  Input cross{};
  double cross_shift{};
  auto operator<=>(const Bump&) const = default;
};

Bump bump_at(const Derivative& derivative, const Point& point) {
  const double cross_shift = point.cross_steps * derivative.cross.step;
  if (point.steps != 0) {
    return {derivative.input, point.steps * derivative.step,
            cross_shift == 0 ? Input() : derivative.cross.input(), cross_shift};
  }
  return cross_shift == 0 ? Bump() : Bump{derivative.cross.input(), cross_shift};
}

/// The stencils were chosen to stay within the range of each input, so every shift must succeed.
ModelVariant variant_at(const Process& today, const Bump& bump) {
  std::shared_ptr<const Process> process = today.shifted(bump.input, bump.shift);
  if (!process) throw std::logic_error("a bump has left the range of " + bump.input.names[0]);
  if (bump.cross_shift != 0) process = process->shifted(bump.cross, bump.cross_shift);
  return {std::move(process), bump.input.is("time") ? bump.shift : 0};
}

Direction direction_of(const Derivative& derivative, const Process& today) {
  Direction direction{.units = units_of(derivative, today)};
  for (const auto [steps, weight, unused] : stencil(derivative)) {
    direction.points.push_back(
        {variant_at(today, {derivative.input, steps * derivative.step}), weight / derivative.step});
  }
  return direction;
}

/// A cross gamma is the mean of the two differences that give it.
std::vector<WeightedDelta> deltas_of(const Derivative& gamma, std::vector<SpotBump>& bumps) {
  std::vector<WeightedDelta> deltas;
  const auto add = [&](std::size_t asset, std::size_t moved, double step, double share) {
    for (const double shift : {-step, step}) {
      const auto place = static_cast<std::size_t>(std::ranges::find(bumps, SpotBump{moved, shift}) -
                                                  bumps.begin());
      if (place == bumps.size()) bumps.push_back({moved, shift});
      deltas.push_back({place, asset, share / (2 * shift)});
    }
  };
  const auto add_difference = [&](double steps, double sign) {
    const std::size_t first = gamma.input.asset;
    if (!gamma.is_cross()) return add(first, first, steps * gamma.step, sign);
    add(gamma.cross.asset, first, steps * gamma.step, sign / 2);
    add(first, gamma.cross.asset, steps * gamma.cross.step, sign / 2);
  };
  add_difference(1, 1);
  if (gamma.less_half_step) add_difference(0.5, -1);
  return deltas;
}

}  // namespace

Units units_of(const Derivative& derivative, const Process& today) {
  const auto money = [&](std::size_t asset) { return usual_spot / today.asset(asset).spot(); };
  if (derivative.is_cross()) {
    return {1 / (derivative.scale * derivative.cross.scale),
            money(derivative.input.asset) *
                (derivative.cross.is_volatility ? 1 : money(derivative.cross.asset))};
  }
  return {std::pow(derivative.scale, -derivative.order),
          derivative.input.is_like("spot")
              ? std::pow(money(derivative.input.asset), derivative.order)
              : 1};
}

void add_derivatives(const std::vector<Derivative>& derivatives, Problem& problem) {
  const Process& today = *problem.variants[0].process;
  std::map<Bump, std::size_t> bumps{{Bump(), 0}};
  std::size_t walks = 1;
  problem.combinations.clear();
  for (const Derivative& derivative : derivatives) {
    poll_interrupt();
    if (derivative.adjoint) {
      problem.directions.push_back(direction_of(derivative, today));
      continue;
    }
    Combination combination{.weights = {}, .units = units_of(derivative, today)};
    const bool shares_paths = today.scales_with_spot() && moves_carry_only(derivative.input) &&
                              !derivative.cross.is_volatility;
    combination.borrows_controls = shares_paths;
    if (derivative.of_deltas) {
      combination.deltas = deltas_of(derivative, problem.spot_bumps);
      problem.combinations.push_back(std::move(combination));
      continue;
    }
    const double divisor = derivative.is_cross() ? derivative.step * derivative.cross.step
                                                 : std::pow(derivative.step, derivative.order);
    for (const Point& point : stencil(derivative)) {
      const Bump bump = bump_at(derivative, point);
      const auto [place, is_new] = bumps.try_emplace(bump, bumps.size());
      if (is_new)
        problem.variants.emplace_back(variant_at(today, bump)).walk = shares_paths ? 0 : walks++;
      combination.weights.resize(bumps.size());
      combination.weights[place->second] += point.weight / divisor;
    }
    problem.combinations.push_back(combination);
  }
  if (!problem.directions.empty()) problem.combinations.emplace_back();
  for (Combination& combination : problem.combinations) combination.weights.resize(bumps.size());
}

}  // namespace heston_rg::detail
