#include "random/brownian.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>
#include <numeric>

namespace heston_rg::detail {
namespace {

constexpr std::size_t max_cells = 16;

}  // namespace

Skeleton make_skeleton(std::span<const double> durations) {
  const std::size_t cells = std::min(durations.size(), max_cells);
  Skeleton skeleton;
  if (cells == 0) return skeleton;
  const auto size = static_cast<Eigen::Index>(cells);
  const double total = std::accumulate(durations.begin(), durations.end(), 0.0);
  Eigen::VectorXd roots(size);
  for (std::size_t cell = 0; cell < cells; ++cell) {
    const std::size_t first = cell * durations.size() / cells;
    const auto part = durations.subspan(first, (cell + 1) * durations.size() / cells - first);
    skeleton.cell_sizes.push_back(part.size());
    roots(static_cast<Eigen::Index>(cell)) =
        std::sqrt(std::accumulate(part.begin(), part.end(), 0.0) / total);
  }
  // The motion at the cells' ends is L z for independent normals z. The eigenvectors of L'L order
  // the directions of z by how far they move the motion. They are found from its inverse, which is
  // tridiagonal; the small offset keeps that inverse bounded when a cell is very short.
  const Eigen::VectorXd inverse = (roots.array() + 1e-4).inverse();
  Eigen::VectorXd diagonal = 2 * inverse.array().square();
  diagonal(0) /= 2;
  const Eigen::VectorXd beside = -inverse.head(size - 1).cwiseProduct(inverse.tail(size - 1));
  Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver;
  solver.computeFromTridiagonal(diagonal, beside);
  for (Eigen::Index cell = 0; cell < size; ++cell) {
    const auto count = static_cast<double>(skeleton.cell_sizes[static_cast<std::size_t>(cell)]);
    for (Eigen::Index component = 0; component < size; ++component) {
      skeleton.rotation.push_back(std::sqrt(count) * solver.eigenvectors()(cell, component));
    }
  }
  return skeleton;
}

void draw_given_sum(Source& source, const Dimensions& dimensions, std::size_t& draw,
                    std::size_t left, double* sum, double* out) {
  const std::size_t n = source.width();
  if (left == 1) {
    std::copy_n(sum, n, out);
    return;
  }
  const double share = 1 / static_cast<double>(left);
  source.normals(dimensions, draw++, out);
  source.kernels().affine(out, std::sqrt(1 - share), out, share, sum, 0, n);
  source.kernels().affine(sum, 1, sum, -1, out, 0, n);
}

Brownian::Brownian(const BrownianLayout& layout, std::size_t max_width)
    : layout_(&layout), buffer_(layout.skeleton->cell_sizes.size() + 1, max_width) {}

void Brownian::start_block(Source& source) {
  cell_ = left_in_cell_ = draws_ = 0;
  const Rows rows = buffer_.rows(source.width());
  for (std::size_t i = 0; i < layout_->skeleton->cell_sizes.size(); ++i) {
    source.normals(layout_->components, i, rows[i]);
  }
}

void Brownian::next(Source& source, double* out) {
  const Skeleton& skeleton = *layout_->skeleton;
  const std::size_t cells = skeleton.cell_sizes.size();
  if (cells == 0) {
    source.normals(layout_->within_cells, draws_++, out);
    return;
  }
  const Rows rows = buffer_.rows(source.width());
  if (left_in_cell_ == 0) {
    const bool alone = skeleton.cell_sizes[cell_] == 1;
    source.kernels().weighted_sum(alone ? out : rows[cells], nullptr,
                                  &skeleton.rotation[cell_ * cells], rows.data, cells, rows.width);
    left_in_cell_ = alone ? 0 : skeleton.cell_sizes[cell_];
    ++cell_;
    if (alone) return;
  }
  draw_given_sum(source, layout_->within_cells, draws_, left_in_cell_--, rows[cells], out);
}

}  // namespace heston_rg::detail
