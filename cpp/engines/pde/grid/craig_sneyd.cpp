#include "engines/pde/grid/craig_sneyd.hpp"

namespace heston_rg::detail::pde {
namespace {

// The least theta at which the step is stable for every correlation.
constexpr double implicit_weight = 1.0 / 3;
// The corrector's weights on the pure and on the mixed terms.
constexpr double pure_weight = 0.5 - implicit_weight;
constexpr double mixed_weight = 0.5;

void add(GridShape shape, const double* terms, double* sums) {
  for (std::size_t first = 0; first < shape.rows * shape.stride; first += shape.stride) {
    for (std::size_t i = first; i < first + shape.width; ++i) sums[i] += terms[i];
  }
}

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
  spot.prepare(move.carry, leverage_, scale);
  return {spot.with(variance_.rows()), spot.factors()};
}

// The solve along the log spot comes first. In the other order, the row of variance 0 would take up
// ripples that nothing damps.
void CraigSneyd::step_back(const Move& move, const Corridor& corridor, Rows values, Rows gains,
                           OnBarriers& crossed) {
  const std::pair prepared = prepare(move, corridor);
  const GridOperator& generator = prepared.first;
  const GridShape shape = generator.shape;
  const bool is_damped = move.kind == Move::Kind::damped_step;
  const double h = move.length();
  double* own = values.data + corridor.columns.first;
  const double* gained = gains.data != nullptr ? gains.data + corridor.columns.first : nullptr;
  const Rows right = work_[right_side];
  double* delta = work_[change].data;
  // On a barrier the first solve must give what the second turns into the result.
  for (std::size_t side = 0; side < 2; ++side) {
    if (!corridor.has_barrier[side]) continue;
    for (std::size_t j = 0; j < shape.rows && !is_damped; ++j)
      crossed[side][j] -= values[j][corridor.end(side)];
    variance_.multiply(crossed[side], on_barriers_[side]);
  }
  const auto solve = [&](double* out, double* total) {
    for (std::size_t side = 0; side < 2; ++side) {
      for (std::size_t j = 0; j < shape.rows && corridor.has_barrier[side]; ++j)
        right[j][corridor.end(side) - corridor.columns.first] = on_barriers_[side][j];
    }
    kernels_->solve_spot(shape, prepared.second, right.data, work_[scratch].data, delta);
    kernels_->solve_variance(shape, variance_.eliminations(), delta, out, total);
  };
  kernels_->apply(generator, own, is_damped ? 0 : h, h, gained, h, work_[slopes].data, right.data);
  if (is_damped) {
    add(shape, own, right.data);
    return solve(own, nullptr);
  }
  solve(delta, nullptr);
  kernels_->apply(generator, delta, pure_weight * h, mixed_weight * h, right.data, 1,
                  work_[slopes].data, right.data);
  solve(delta, own);
}

Rows CraigSneyd::step_forth(const Move& move, const Corridor& corridor, Rows density,
                            OnBarriers& absorbed) {
  const std::pair prepared = prepare(move, corridor);
  const GridOperator& generator = prepared.first;
  const GridShape shape = generator.shape;
  const bool is_damped = move.kind == Move::Kind::damped_step;
  const double h = move.length();
  double* own = density.data + corridor.columns.first;
  const Rows middle = work_[right_side];
  const Rows delta = work_[change];
  for (std::vector<double>& masses : on_barriers_) masses.assign(shape.rows, 0);
  const auto solve = [&](const double* in, Rows out) {
    kernels_->solve_variance(shape, variance_.eliminations(), in, out.data, nullptr);
    kernels_->solve_spot(shape, prepared.second, out.data, work_[scratch].data, out.data);
    for (std::size_t side = 0; side < 2; ++side) {
      for (std::size_t j = 0; j < shape.rows && corridor.has_barrier[side]; ++j)
        on_barriers_[side][j] +=
            std::exchange(out[j][corridor.end(side) - corridor.columns.first], 0);
    }
  };
  solve(own, middle);
  if (!is_damped) {
    kernels_->apply(generator, middle.data, pure_weight * h, mixed_weight * h, nullptr, 0,
                    work_[slopes].data, delta.data);
    solve(delta.data, delta);
    add(shape, delta.data, middle.data);
  }
  kernels_->apply(generator, middle.data, is_damped ? 0 : h, h, is_damped ? middle.data : own, 1,
                  work_[slopes].data, own);
  for (std::size_t side = 0; side < 2; ++side) {
    if (!corridor.has_barrier[side]) continue;
    variance_.multiply(on_barriers_[side], absorbed[side]);
    for (std::size_t j = 0; j < shape.rows && !is_damped; ++j)
      density[j][corridor.end(side)] -= absorbed[side][j];
  }
  return middle;
}

void CraigSneyd::add_terms(const Move& move, const Corridor& corridor, Rows density, Rows before,
                           Rows after, std::span<double, term_of::count> sums,
                           std::span<double> by_log_leverage) {
  const std::size_t first = corridor.columns.first;
  const GridOperator differences = spot_operator(corridor).differences(differences_.data());
  const std::size_t width = differences.shape.width;
  by_column_.resize(leverage_.empty() ? 0 : 2 * width);
  kernels_->add_terms(differences, mesh_->variances.data(), density.data, before.data + first,
                      after.data + first, work_[change].data, work_[slopes].data, sums.data(),
                      leverage_.empty() ? nullptr : by_column_.data());
  for (std::size_t i = 0; i < corridor.columns.count && !leverage_.empty(); ++i) {
    const double leverage = leverage_[first + i];
    sums[term_of::mixed] += (leverage - 1) * by_column_[i];
    by_log_leverage[first + i] += leverage * (move.piece->rho * move.piece->sigma * by_column_[i] +
                                              2 * leverage * by_column_[width + i]);
  }
}

}  // namespace heston_rg::detail::pde
