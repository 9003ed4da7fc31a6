#include "engine/sensitivities.hpp"

#include <cmath>

#include "schemes/discretisation.hpp"

namespace heston_rg::detail {
namespace {

constexpr double rounding = 1e-14;  // A smaller relative difference is none.

/// Calls visit(a number's slopes, its value in this scenario), always in the same order.
template <class Visit>
void for_each_number(const Scenario& scenario, const KnotTable& table, Sensitivities& all,
                     Visit visit) {
  const Dynamics& dynamics = scenario.dynamics;
  const double intensity = jump_intensity(dynamics.jumps);
  visit(all.spot, dynamics.spot);
  visit(all.elapsed, scenario.elapsed);
  visit(all.log_intensity, intensity > 0 ? std::log(intensity) : 0);
  visit(all.jump_variance_rate, intensity * mean_square_jump(dynamics.jumps));
  Jumps jumps = dynamics.jumps;
  const auto sizes = size_parameters(jumps);
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    if (sizes[i] != nullptr) visit(all.jump_sizes[i], *sizes[i]);
  }
  const std::vector<const SquareRoot*> processes = processes_of(dynamics);
  for (std::size_t i = 0; i < processes.size(); ++i) {
    const SquareRoot& process = *processes[i];
    Sensitivities::Process& own = all.processes[i];
    visit(own.start, process.start);
    for (std::size_t p = 0; p < own.pieces.size(); ++p) {
      const Piece piece = inner_piece(process, process.pieces[p]);
      visit(own.pieces[p][step_input::a], piece.a);
      visit(own.pieces[p][step_input::b], piece.b);
      visit(own.pieces[p][step_input::sigma], piece.sigma);
      visit(own.pieces[p][step_input::rho], piece.rho);
    }
    visit(own.total_weight, total_weight(process));
    for (std::size_t k = 0; k < own.nodes.size(); ++k) {
      visit(own.nodes[k], process.kernel->nodes[k]);
      visit(own.weights[k], process.kernel->weights[k]);
    }
  }
  for (std::size_t knot = 0; knot < all.carries.size(); ++knot) {
    visit(all.carries[knot], table.carries[knot]);
    visit(all.log_discounts[knot], table.log_discounts[knot]);
  }
  for (std::size_t i = 0; i < slope_periods; ++i) {
    visit(all.variance_slopes[i], table.variance_slopes[i]);
  }
}

}  // namespace

std::array<double*, most_jump_sizes> size_parameters(Jumps& jumps) {
  if (auto* normal = std::get_if<NormalJumps>(&jumps)) return {&normal->mean, &normal->std};
  auto* kou = std::get_if<DoubleExponentialJumps>(&jumps);
  if (kou == nullptr) return {};
  return {&kou->p_up, &kou->eta_up, &kou->eta_down};
}

Sensitivities sensitivities_of(const Portfolio& portfolio, const Grid& grid) {
  Sensitivities all;
  all.carries.resize(grid.knots().size());
  all.log_discounts.resize(grid.knots().size());
  for (const SquareRoot* process : processes_of(portfolio.dynamics())) {
    Sensitivities::Process& own = all.processes.emplace_back();
    own.pieces.resize(process->pieces.size());
    own.nodes.resize(process->kernel ? process->kernel->nodes.size() : 0);
    own.weights.resize(own.nodes.size());
  }
  struct Difference {
    Slopes* slopes{};
    double sum{};
    double size{};
  };
  std::vector<Difference> differences;
  for (Variable input = 0; input < portfolio.directions().size(); ++input) {
    differences.clear();
    for (const auto& [scenario, weight] : portfolio.directions()[input].points) {
      std::size_t index = 0;
      const auto add = [&, times = weight](Slopes& slopes, double value) {
        if (index == differences.size()) differences.push_back({&slopes});
        differences[index].sum += times * value;
        differences[index++].size += std::abs(times * value);
      };
      for_each_number(scenario, tabulate(scenario, portfolio, grid), all, add);
    }
    for (const auto& [slopes, sum, size] : differences) {
      if (std::abs(sum) > rounding * size) slopes->push_back({input, sum});
    }
  }
  return all;
}

}  // namespace heston_rg::detail
