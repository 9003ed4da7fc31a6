#include "engines/measures.hpp"

#include <algorithm>

#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

struct Point {
  double steps;
  double weight;
};

std::vector<Point> first_difference(const Input& input, double step, const Process& process) {
  const bool has_no_edge = input.course || input.is("spot") || input.is("volatility") ||
                           input.is("time") || input.is("rate");
  if (has_no_edge || (process.shifted(input, step) && process.shifted(input, -step)))
    return {{-1, -0.5}, {1, 0.5}};
  for (const double side : {1.0, -1.0}) {
    if (process.shifted(input, 2 * side * step))
      return {{0, -1.5 * side}, {side, 2 * side}, {2 * side, -0.5 * side}};
  }
  refuse("each of params", "free to move one way within its range", "'" + input.names[0] + "'");
}

}  // namespace

double scale_of(const Input& input, const Process& process, double horizon) {
  if (input.flows) return 1;
  const double variance = process.typical_variance(horizon);
  if (input.is_like("spot"))
    return process.spot() * std::clamp(std::sqrt(variance), least_move, 1.0);
  if (input.is_like("volatility")) return std::max(std::sqrt(variance / horizon), least_volatility);
  if (input.is("time")) return horizon;
  if (input.is_like("rate")) return process.rate_scale(horizon);
  return process.parameter_scale(input, horizon);
}

double unit_of(const Measure& measure, const Process& process, double horizon) {
  double unit = 1;
  for (const Input& input : measure) unit /= scale_of(input, process, horizon);
  return unit;
}

std::vector<Bumped> difference_of(const Measure& measure, const std::vector<double>& steps,
                                  const Process& process) {
  const bool is_square = measure.size() == 2 && measure[0] == measure[1];
  std::vector<Bumped> points{{.weight = 1}};
  for (std::size_t k = 0; k < (is_square ? 1 : measure.size()); ++k) {
    const double step = steps[k];
    const std::vector<Point> stencil =
        is_square ? std::vector<Point>{{-1, 1 / step}, {0, -2 / step}, {1, 1 / step}}
                  : first_difference(measure[k], step, process);
    std::vector<Bumped> product;
    product.reserve(points.size() * stencil.size());
    for (const Bumped& point : points) {
      for (const Point& own : stencil) {
        Bumped& both = product.emplace_back(point);
        both.weight *= own.weight / step;
        if (own.steps != 0) both.shifts.emplace_back(measure[k], own.steps * step);
      }
    }
    points = std::move(product);
  }
  return points;
}

std::shared_ptr<const Process> shifted(std::shared_ptr<const Process> process,
                                       const Bumped& point) {
  for (const auto& [input, shift] : point.shifts) process = process->shifted(input, shift);
  return process;
}

}  // namespace heston_rg::detail
