#include "engines/pde/grid/craig_sneyd.hpp"

namespace heston_rg::detail::pde {
namespace {

// The corrector's weights on the pure and on the mixed terms.
constexpr double pure_weight = 0.5 - implicit_weight;
constexpr double mixed_weight = 0.5;

}  // namespace

CraigSneyd::CraigSneyd(const Mesh& mesh, const GridKernels& kernels, bool is_transposed)
    : mesh_(&mesh),
      kernels_(&kernels),
      is_transposed_(is_transposed),
      work_(work_count, mesh, kernels.lanes),
      variance_(mesh, is_transposed) {
  if (is_transposed) differences_ = variance_.differences();
}

SpotOperator& CraigSneyd::spot_operator(const Corridor& corridor) {
  return by_corridor_
      .try_emplace({corridor.columns.first, corridor.columns.count, corridor.has_barrier}, *mesh_,
                   corridor, work_.stride(), *kernels_, is_transposed_)
      .first->second;
}

std::pair<GridOperator, const double*> CraigSneyd::prepare(const Move& move,
                                                           const Corridor& corridor) {
  const double scale = move.length() * (move.kind == Move::Kind::damped_step ? 1 : implicit_weight);
  variance_.prepare(*move.piece, scale);
  SpotOperator& spot = spot_operator(corridor);
  spot.prepare(move.carry, scale);
  return {spot.with(variance_.rows()), spot.factors()};
}

void CraigSneyd::step_back(const Move& move, const Corridor& corridor, Rows values, Rows gains,
                           const OnBarriers& changes) {
  const std::pair prepared = prepare(move, corridor);
  const GridOperator& generator = prepared.first;
  const std::size_t first = corridor.columns.first;
  const double h = move.length();
  double* right = work_[right_side].data;
  const Rows delta = work_[change];
  // The solve along the log spot comes first. In the other order, the row of variance 0 would take up
  // ripples that nothing damps. On a barrier it must give what the second solve turns into the change.
  for (std::size_t side = 0; side < 2; ++side) {
    if (corridor.has_barrier[side]) variance_.multiply(changes[side], on_barriers_[side]);
  }
  const auto solve = [&](double* total) {
    for (std::size_t side = 0; side < 2; ++side) {
      for (std::size_t j = 0; j < generator.shape.rows && corridor.has_barrier[side]; ++j)
        work_[right_side][j][corridor.end(side) - first] = on_barriers_[side][j];
    }
    kernels_->solve_spot(generator.shape, prepared.second, right, work_[scratch].data, delta.data);
    kernels_->solve_variance(generator.shape, variance_.eliminations(), delta.data, delta.data, total);
  };
  kernels_->apply(generator, values.data + first, h, h,
                  gains.data != nullptr ? gains.data + first : nullptr, h, work_[slopes].data,
                  right);
  if (move.kind == Move::Kind::step) {
    solve(nullptr);
    kernels_->apply(generator, delta.data, pure_weight * h, mixed_weight * h, right, 1,
                    work_[slopes].data, right);
  }
  solve(values.data + first);
}

Rows CraigSneyd::step_forth(const Move& move, const Corridor& corridor, Rows density,
                            OnBarriers& absorbed) {
  const std::pair prepared = prepare(move, corridor);
  const GridOperator& generator = prepared.first;
  const GridShape shape = generator.shape;
  const std::size_t first = corridor.columns.first;
  const double h = move.length();
  const Rows middle = work_[right_side];
  const Rows delta = work_[change];
  for (std::vector<double>& masses : on_barriers_) masses.assign(shape.rows, 0);
  const auto solve = [&](const double* in, Rows out) {
    kernels_->solve_variance(shape, variance_.eliminations(), in, out.data, nullptr);
    kernels_->solve_spot(shape, prepared.second, out.data, work_[scratch].data, out.data);
    for (std::size_t side = 0; side < 2; ++side) {
      for (std::size_t j = 0; j < shape.rows && corridor.has_barrier[side]; ++j)
        on_barriers_[side][j] += std::exchange(out[j][corridor.end(side) - first], 0);
    }
  };
  solve(density.data + first, middle);
  if (move.kind == Move::Kind::step) {
    kernels_->apply(generator, middle.data, pure_weight * h, mixed_weight * h, nullptr, 0,
                    work_[slopes].data, delta.data);
    solve(delta.data, delta);
    for (std::size_t j = 0; j < shape.rows; ++j) {
      for (std::size_t i = 0; i < shape.width; ++i) middle[j][i] += delta[j][i];
    }
  }
  kernels_->apply(generator, middle.data, h, h, density.data + first, 1, work_[slopes].data,
                  density.data + first);
  for (std::size_t side = 0; side < 2; ++side) {
    if (corridor.has_barrier[side]) variance_.multiply(on_barriers_[side], absorbed[side]);
  }
  return middle;
}

void CraigSneyd::add_terms(const Corridor& corridor, Rows density, Rows before, Rows after,
                           std::span<double, term_of::count> sums) {
  const std::size_t first = corridor.columns.first;
  kernels_->add_terms(spot_operator(corridor).differences(differences_.data()),
                      mesh_->variances.data(), density.data, before.data + first,
                      after.data + first, work_[change].data, work_[slopes].data, sums.data());
}

}  // namespace heston_rg::detail::pde
