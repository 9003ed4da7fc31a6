#include "engines/pde/grid/sweep.hpp"

#include <algorithm>
#include <numeric>

#include "engines/pde/grid/dividend.hpp"

namespace heston_rg::detail::pde {

Sweep::Sweep(const LayeredGrid& grid)
    : grid_(&grid),
      scheme_(grid.mesh, *grid.kernels, false),
      date_(grid.mesh, grid.layers->curves),
      values_(grid.surfaces()),
      spare_(grid.surfaces()),
      gains_(grid.surfaces_for_gains()),
      amounts_(values_.stride()) {
  for (std::vector<double>& values : crossed_) values.resize(grid.mesh.variances.size());
}

Sweep::Snapshot Sweep::snapshot() const {
  Snapshot snapshot{grid_->surfaces(), grid_->surfaces_for_gains()};
  snapshot.values.copy(values_);
  snapshot.gains.copy(gains_);
  return snapshot;
}

void Sweep::restore(const Snapshot& snapshot) {
  values_.copy(snapshot.values);
  gains_.copy(snapshot.gains);
}

void Sweep::take(const Move& move, Surfaces* later) {
  poll_interrupt();
  if (move.kind == Move::Kind::date) {
    const double discount = grid_->frame.discount(move.end);
    date_.set(grid_->frame.growth(move.end), discount);
    if (move.period + 1 < grid_->layers->periods.size()) close_barriers(move.period + 1, discount);
  }
  if (later != nullptr) later->copy(values_);
  if (move.kind == Move::Kind::date) return pass_date(move);
  if (move.kind == Move::Kind::dividend) return pay_dividend(move);
  step(move);
}

void Sweep::pass_date(const Move& move) {
  const double discount = grid_->frame.discount(move.end);
  const std::vector<Layer>& layers = grid_->layers_in(move.period);
  for (std::size_t l = 0; l < layers.size(); ++l) {
    date_.settle(layers[l], values_, spare_[l]);
    if (!layers[l].exercise.empty()) std::fill_n(gains_[l].data, gains_.words(1).size(), 0.0);
  }
  std::swap(values_, spare_);
  close_barriers(move.period, discount);
}

void Sweep::close_barriers(std::size_t period, double discount) {
  const Mesh& mesh = grid_->mesh;
  const std::vector<Layer>& layers = grid_->layers_in(period);
  for (std::size_t l = 0; l < layers.size(); ++l) {
    const Corridor corridor = mesh.corridor(layers[l]);
    for (std::size_t side = 0; side < 2; ++side) {
      if (!corridor.has_barrier[side]) continue;
      const Crossing& barrier = *layers[l].barriers[side];
      const std::size_t node = corridor.end(side);
      date_.exercise_amounts(layers[l], amounts_);
      for (std::size_t j = 0; j < mesh.variances.size(); ++j) {
        double* row = values_[l][j];
        for (std::size_t i = side * node; i < (side == 0 ? node + 1 : mesh.spots.size()); ++i)
          row[i] = values_[barrier.layer][j][i] + discount * barrier.rebate;
        // The holder can exercise just before the barrier.
        row[node] = std::max(row[node], amounts_[node]);
      }
    }
  }
}

void Sweep::pay_dividend(const Move& move) {
  const double discount = grid_->frame.discount(move.end);
  const std::size_t count = grid_->layers_in(move.period).size();
  std::ranges::fill(spare_.words(count), 0.0);
  for (std::size_t l = 0; l < count; ++l) {
    if (grid_->layers_in(move.period)[l].is_flat) {
      std::copy_n(values_[l].data, values_.words(1).size(), spare_[l].data);
      continue;
    }
    const std::shared_ptr<const Drop> drop = grid_->drops->of(*grid_, move.period, l);
    for (std::size_t j = 0; j < grid_->mesh.variances.size(); ++j) {
      double* before = spare_[l][j];
      for (std::size_t i = 0; i < drop->rebates.size(); ++i)
        before[i] = discount * drop->rebates[i];
      for (const Drop::Run& run : drop->runs) {
        const double* after = values_[l - run.layers_back][j] + run.first;
        before[run.node] += std::inner_product(run.weights.begin(), run.weights.end(), after, 0.0);
      }
    }
  }
  std::swap(values_, spare_);
}

void Sweep::step(const Move& move) {
  const std::vector<Layer>& layers = grid_->layers_in(move.period);
  const std::size_t rows = grid_->mesh.variances.size();
  scheme_.set_leverage(grid_->leverage_over(move, leverage_));
  for (std::size_t l = 0; l < layers.size(); ++l) {
    const Layer& layer = layers[l];
    if (layer.is_flat) continue;
    const Corridor corridor = grid_->mesh.corridor(layer);
    const bool exercises = !layer.exercise.empty();
    if (exercises) {
      date_.set(grid_->frame.growth(move.start), grid_->frame.discount(move.start));
      date_.exercise_amounts(layer, amounts_);
    }
    for (std::size_t side = 0; side < 2; ++side) {
      if (!corridor.has_barrier[side]) continue;
      const Crossing& barrier = *layer.barriers[side];
      const std::size_t node = corridor.end(side);
      const double rebate =
          barrier.rebate != 0 ? barrier.rebate * grid_->frame.discount(move.start) : 0;
      for (std::size_t j = 0; j < rows; ++j) {
        const double crossed = values_[barrier.layer][j][node] + rebate;
        crossed_[side][j] = exercises ? std::max(crossed, amounts_[node]) : crossed;
      }
      amounts_[node] = -HUGE_VAL;
    }
    scheme_.step_back(move, corridor, values_[l], exercises ? gains_[l] : Rows{}, crossed_);
    if (!exercises) continue;
    const std::size_t first = corridor.columns.first;
    const GridShape shape{rows, rounded_up(corridor.columns.count, grid_->kernels->lanes),
                          values_.stride()};
    grid_->kernels->exercise(shape, amounts_.data() + first, move.length(), values_[l].data + first,
                             gains_[l].data + first);
  }
}

}  // namespace heston_rg::detail::pde
