#include "engines/monte_carlo/adjoints/sensitivities.hpp"

#include <cmath>
#include <span>

#include "engines/monte_carlo/compiler/discounting.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// A difference below this share of the size of its terms is rounding, and counts as no slope.
constexpr double rounding = 1e-14;

template <class Visit>
void visit_each(std::span<Slopes> slopes, std::span<const double> numbers, Visit& visit) {
  for (std::size_t i = 0; i < slopes.size(); ++i) visit(slopes[i], numbers[i]);
}

template <class Visit>
void visit_asset(const SquareRootModel& asset, const KnotTable& table, Sensitivities::Asset& own,
                 Visit& visit) {
  const double intensity = jump_intensity(asset.jumps);
  visit(own.spot, asset.spot);
  visit(own.log_intensity, intensity > 0 ? std::log(intensity) : 0);
  visit(own.jump_variance_rate, table.jump_variance_rate);
  Jumps jumps = asset.jumps;
  const auto sizes = size_parameters(jumps);
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    if (sizes[i] != nullptr) visit(own.jump_sizes[i], *sizes[i]);
  }
  visit_each(own.carries, table.carries, visit);
  visit_each(own.variance_slopes, table.variance_slopes, visit);
}

/// Calls visit(a number's slopes, its value in this variant), always in the same order.
template <class Visit>
void for_each_number(const ModelVariant& variant, const Valuation& valuation, const Grid& grid,
                     Sensitivities& all, Visit visit) {
  const SquareRootModel& model = square_root_of(*variant.process);
  visit(all.elapsed, variant.elapsed);
  for (auto& [numbers, slopes] : all.deferrals)
    visit(slopes, deferral_number(numbers, *variant.process, variant.elapsed));
  for (std::size_t i = 0; i < all.assets.size(); ++i) {
    const KnotTable table = tabulate(variant, i, valuation, grid);
    visit_asset(model.asset(i), table, all.assets[i], visit);
    if (i == 0) visit_each(all.log_discounts, table.log_discounts, visit);
  }
  for (std::size_t i = 0; i < all.mixings.size(); ++i) {
    for (std::size_t k = 0; k < Mixing::roots; ++k)
      visit_each(all.mixings[i].roots[k], model.mixings[i].root(k), visit);
    visit_each(all.mixings[i].common, model.mixings[i].common, visit);
    visit(all.mixings[i].loading, model.mixings[i].loading);
  }
  const std::vector<const SquareRoot*> processes = processes_of(model);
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
}

}  // namespace

std::array<double*, most_jump_sizes> size_parameters(Jumps& jumps) {
  if (auto* normal = std::get_if<NormalJumps>(&jumps)) return {&normal->mean, &normal->std};
  auto* kou = std::get_if<DoubleExponentialJumps>(&jumps);
  if (kou == nullptr) return {};
  return {&kou->p_up, &kou->eta_up, &kou->eta_down};
}

Sensitivities sensitivities_of(const Valuation& valuation, const Grid& grid) {
  const SquareRootModel& today = square_root_of(valuation.process());
  Sensitivities all;
  all.assets.resize(today.asset_count(), {.carries = std::vector<Slopes>(grid.knots().size())});
  for (const Mixing& mixing : today.mixings) {
    Sensitivities::Motions& own = all.mixings.emplace_back();
    for (std::size_t k = 0; k < Mixing::roots; ++k) own.roots[k].resize(mixing.root(k).size());
    own.common.resize(mixing.common.size());
  }
  all.log_discounts.resize(grid.knots().size());
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    for (const auto& numbers : valuation.profile(c).deferrals) all.deferrals.try_emplace(numbers);
  }
  for (const SquareRoot* process : processes_of(today)) {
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
  for (Variable input = 0; input < valuation.directions().size(); ++input) {
    differences.clear();
    for (const auto& [variant, weight] : valuation.directions()[input].points) {
      std::size_t index = 0;
      const auto add = [&, times = weight](Slopes& slopes, double value) {
        if (index == differences.size()) differences.push_back({&slopes});
        differences[index].sum += times * value;
        differences[index++].size += std::abs(times * value);
      };
      for_each_number(variant, valuation, grid, all, add);
    }
    for (const auto& [slopes, sum, size] : differences) {
      if (std::abs(sum) > rounding * size) slopes->push_back({input, sum});
    }
  }
  return all;
}

}  // namespace heston_rg::detail
