#include "engines/pde/grid/density.hpp"

#include <algorithm>
#include <numeric>

#include "engines/pde/grid/dividend.hpp"

namespace heston_rg::detail::pde {

Density::Density(const LayeredGrid& grid, const Reading& spot, const Stencil& variance,
                 bool values_payments)
    : grid_(&grid),
      values_payments_(values_payments),
      scheme_(grid.mesh, *grid.kernels, true),
      date_(grid.mesh, grid.layers->curves),
      masses_(grid.surfaces()),
      spare_(grid.surfaces()),
      gains_(grid.surfaces_for_gains()),
      amounts_(masses_.stride()) {
  for (std::size_t j = variance.window.first; j < variance.window.end(); ++j) {
    for (std::size_t i = spot.stencil.window.first; i < spot.stencil.window.end(); ++i)
      masses_[spot.layer][j][i] = variance.of(0, j) * spot.stencil.of(0, i);
  }
}

Density::Terms Density::take(const Move& move, const Surfaces& earlier, const Surfaces& later) {
  poll_interrupt();
  Terms terms;
  if (move.is_step()) step(move, earlier, later, terms);
  if (move.kind == Move::Kind::dividend) terms.dividend = pay_dividend(move, later);
  if (move.kind != Move::Kind::date) return terms;
  const double discount = grid_->frame.discount(move.end);
  date_.set(grid_->frame.growth(move.end), discount);
  cross_barriers(move.period, earlier, discount);
  const std::vector<Layer>& layers = grid_->layers_in(move.period);
  for (std::size_t l = 0; l < layers.size() && values_payments_; ++l)
    date_.add_present_values(layers[l], later, masses_[l], terms.payments);
  if (move.period + 1 == grid_->layers->periods.size()) return terms;
  pass_date(move, later);
  cross_barriers(move.period + 1, later, discount);
  return terms;
}

void Density::pass_date(const Move& move, const Surfaces& later) {
  const std::vector<Layer>& layers = grid_->layers_in(move.period);
  const std::vector<Layer>& next = grid_->layers_in(move.period + 1);
  std::ranges::fill(spare_.words(next.size()), 0.0);
  for (std::size_t l = 0; l < layers.size(); ++l)
    date_.pass_on(layers[l], later, masses_[l], spare_);
  for (std::size_t l = 0; l < next.size(); ++l) {
    if (!next[l].exercise.empty()) std::fill_n(gains_[l].data, gains_.words(1).size(), 0.0);
  }
  std::swap(masses_, spare_);
}

void Density::cross_barriers(std::size_t period, const Surfaces& values, double discount) {
  const Mesh& mesh = grid_->mesh;
  const std::vector<Layer>& layers = grid_->layers_in(period);
  for (std::size_t l = layers.size(); l-- > 0;) {
    const Corridor corridor = mesh.corridor(layers[l]);
    for (std::size_t side = 0; side < 2; ++side) {
      if (!corridor.has_barrier[side]) continue;
      const Crossing& barrier = *layers[l].barriers[side];
      const std::size_t node = corridor.end(side);
      date_.exercise_amounts(layers[l], amounts_);
      for (std::size_t j = 0; j < mesh.variances.size(); ++j) {
        if (amounts_[node] > values[barrier.layer][j][node] + discount * barrier.rebate)
          masses_[l][j][node] = 0;
        for (std::size_t i = side * node; i < (side == 0 ? node + 1 : mesh.spots.size()); ++i)
          masses_[barrier.layer][j][i] += std::exchange(masses_[l][j][i], 0);
      }
    }
  }
}

double Density::pay_dividend(const Move& move, const Surfaces& later) {
  const std::size_t count = grid_->layers_in(move.period).size();
  std::ranges::fill(spare_.words(count), 0.0);
  double by_drop = 0;
  for (std::size_t l = 0; l < count; ++l) {
    const std::shared_ptr<const Drop> drop = grid_->drops->of(*grid_, move.period, l);
    for (std::size_t j = 0; j < grid_->mesh.variances.size(); ++j) {
      for (const Drop::Run& run : drop->runs) {
        const double mass = masses_[l][j][run.node];
        double* after = spare_[l - run.layers_back][j] + run.first;
        for (std::size_t k = 0; k < run.weights.size(); ++k) after[k] += mass * run.weights[k];
        by_drop += mass * std::inner_product(run.by_drop.begin(), run.by_drop.end(),
                                             later[l - run.layers_back][j] + run.first, 0.0);
      }
    }
  }
  std::swap(masses_, spare_);
  return by_drop / grid_->frame.growth(move.end);
}

double Density::mass_of(std::size_t layer) const {
  const double* first = masses_[layer].data;
  return std::accumulate(first, first + masses_.words(1).size(), 0.0);
}

void Density::step(const Move& move, const Surfaces& earlier, const Surfaces& later, Terms& terms) {
  const std::vector<Layer>& layers = grid_->layers_in(move.period);
  // A flat layer takes no step, but its value is still discounted, with the mass that it has in the
  // middle of the step.
  const auto add_flat_layers = [&] {
    for (std::size_t l = 0; l < layers.size(); ++l) {
      if (layers[l].is_flat && later[l][0][0] != 0)
        terms.generator[term_of::value] += later[l][0][0] * mass_of(l) / 2;
    }
  };
  const std::span<const double> leverage = grid_->leverage_over(move, leverage_);
  scheme_.set_leverage(leverage);
  terms.log_leverage.resize(leverage.size());
  add_flat_layers();
  for (std::size_t l = layers.size(); l-- > 0;) {
    if (!layers[l].is_flat) step_layer(move, l, earlier, later, terms);
  }
  add_flat_layers();
}

void Density::step_layer(const Move& move, std::size_t index, const Surfaces& earlier,
                         const Surfaces& later, Terms& terms) {
  const Layer& layer = grid_->layers_in(move.period)[index];
  const Corridor corridor = grid_->mesh.corridor(layer);
  const Window columns = corridor.columns;
  const std::size_t rows = grid_->mesh.variances.size();
  const Rows masses = masses_[index];
  const bool exercises = !layer.exercise.empty();
  const double discount = grid_->frame.discount(move.start);
  // Where the holder exercises, the value before the update matters only through the gain.
  if (exercises) {
    date_.set(grid_->frame.growth(move.start), discount);
    date_.exercise_amounts(layer, amounts_);
    for (std::size_t j = 0; j < rows; ++j) {
      for (std::size_t i = columns.first + (corridor.has_barrier[0] ? 1 : 0);
           i < columns.end() - (corridor.has_barrier[1] ? 1 : 0); ++i) {
        if (earlier[index][j][i] <= amounts_[i])
          masses[j][i] = -gains_[index][j][i] / move.length();
        gains_[index][j][i] = -move.length() * masses[j][i];
      }
    }
  }
  const Rows middle = scheme_.step_forth(move, corridor, masses, absorbed_);
  for (std::size_t j = 0; j < rows && exercises; ++j) {
    for (std::size_t i = 0; i < columns.count; ++i)
      gains_[index][j][columns.first + i] += move.length() * middle[j][i];
  }
  scheme_.add_terms(move, corridor, middle, earlier[index], later[index], terms.generator,
                    terms.log_leverage);
  for (std::size_t side = 0; side < 2; ++side) {
    if (!corridor.has_barrier[side]) continue;
    const Crossing& barrier = *layer.barriers[side];
    const std::size_t node = corridor.end(side);
    for (std::size_t j = 0; j < rows; ++j) {
      const bool is_taken =
          exercises && amounts_[node] > earlier[barrier.layer][j][node] + discount * barrier.rebate;
      if (!is_taken) masses_[barrier.layer][j][node] += absorbed_[side][j];
    }
  }
}

}  // namespace heston_rg::detail::pde
