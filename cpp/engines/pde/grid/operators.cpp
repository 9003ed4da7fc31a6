#include "engines/pde/grid/operators.hpp"

#include <algorithm>

namespace heston_rg::detail::pde {
namespace {

constexpr std::size_t reach = spot_band / 2;

/// Steps of one span differ by rounding, and share their factors.
bool is_same(double x, double y) { return std::abs(x - y) <= 1e-9 * std::abs(y); }

/// A difference of order 3 that leans to the side from which the drift brings the value.
Window upwind_window(Window allowed, std::size_t node, double drift) {
  return drift > 0 ? window_at(allowed, node, 1, 2) : window_at(allowed, node, 2, 1);
}

/// Whether the cells of a window grow so fast that only three nodes give a sound difference.
bool is_steep(std::span<const double> nodes, Window window) {
  constexpr double steepest_ratio = 3.5;
  double first = nodes[window.first + 1] - nodes[window.first];
  double last = nodes[window.end() - 1] - nodes[window.end() - 2];
  if (first > last) std::swap(first, last);
  for (std::size_t k = 2; k < window.count; ++k) first *= steepest_ratio;
  return last > first;
}

Stencil variance_stencil_at(const Mesh& mesh, Window window, std::size_t row) {
  if (is_steep(mesh.variance_coordinates, window))
    return polynomial_stencil(mesh.variances, window_at(window, row, 1, 1), mesh.variances[row]);
  return mapped_stencil(mesh.variance_coordinates, mesh.variances, window,
                        mesh.variance_coordinates[row]);
}

/// Exact on the spot itself, so that a forward is priced right even where cells are long.
Stencil spot_stencil_at(const Mesh& mesh, Window window, std::size_t column) {
  if (is_steep(mesh.spots, window))
    return log_spot_stencil(mesh.log_spots, mesh.spots, window_at(window, column, 1, 1),
                            mesh.log_spots[column], mesh.spots[column]);
  Stencil stencil =
      mapped_stencil(mesh.spot_coordinates, mesh.log_spots, window, mesh.spot_coordinates[column]);
  auto& [value, first, second] = stencil.weights;
  double slope = 0;
  double bend = 0;
  for (std::size_t k = 0; k < window.count; ++k) {
    slope += first[k] * (mesh.spots[window.first + k] - mesh.spots[column]);
    bend += second[k] * (mesh.spots[window.first + k] - mesh.spots[column]);
  }
  for (std::size_t k = 0; k < window.count; ++k) {
    const double unit = first[k] / slope;
    second[k] += (mesh.spots[column] - bend) * unit;
    first[k] = mesh.spots[column] * unit;
  }
  return stencil;
}

/// The columns of a row that may hold a weight.
Window variance_band(std::size_t row, std::size_t rows) {
  return {std::min(std::max(row, reach) - reach, rows - spot_band), spot_band};
}

std::vector<VarianceRow> transposed(const std::vector<VarianceRow>& rows) {
  std::vector<VarianceRow> result(rows.size());
  for (std::size_t j = 0; j < rows.size(); ++j) {
    VarianceRow& own = result[j];
    own.first = j < spot_band ? 0 : variance_band(j, rows.size()).first;
    own.count = std::max(std::min(j + reach + 1, rows.size()) - own.first, spot_band);
    for (std::size_t k = 0; k < own.count; ++k) {
      const VarianceRow& other = rows[own.first + k];
      if (j - other.first >= other.count) continue;
      own.of_values[k] = other.of_values[j - other.first];
      own.of_slopes[k] = other.of_slopes[j - other.first];
    }
  }
  return result;
}

/// Where GridOperator keeps the entry of a diagonal at a column.
std::size_t place_in_blocks(std::size_t diagonal, std::size_t column, std::size_t lanes) {
  const std::size_t lane = column & (lanes - 1);
  return (column - lane) * spot_band + diagonal * lanes + lane;
}

void transpose(double* diagonals, std::size_t width, std::size_t lanes) {
  for (std::size_t offset = 1; offset <= reach; ++offset) {
    for (std::size_t i = offset; i < width; ++i)
      std::swap(diagonals[place_in_blocks(reach + offset, i - offset, lanes)],
                diagonals[place_in_blocks(reach - offset, i, lanes)]);
  }
}

}  // namespace

VarianceOperator::VarianceOperator(const Mesh& mesh, bool is_transposed)
    : mesh_(&mesh), is_transposed_(is_transposed) {
  const std::size_t count = mesh.variances.size();
  central_.reserve(count);
  // Much of the density may lie at the first rows, so they keep the full order.
  for (std::size_t j = 0; j < count; ++j) {
    const Window window = j < reach && mesh.variances[0] == 0
                              ? Window{0, spot_band}
                              : window_at({0, count}, j, reach, reach);
    central_.push_back(variance_stencil_at(mesh, window, j));
  }
}

void VarianceOperator::prepare(const Piece& piece, double scale) {
  if (piece_ == &piece && is_same(scale, scale_)) return;
  if (std::exchange(piece_, &piece) != &piece) build(piece);
  factorise(scale_ = scale);
}

void VarianceOperator::build(const Piece& piece) {
  const std::vector<double>& variances = mesh_->variances;
  const std::size_t count = variances.size();
  rows_.assign(count, {});
  for (std::size_t j = 0; j < count; ++j) {
    const double variance = variances[j];
    const bool is_edge = j == 0 || j + 1 == count;
    const double diffusion = is_edge ? 0 : piece.sigma * piece.sigma * variance / 2;
    double drift = piece.a - piece.b * variance;
    // At an edge nothing diffuses, and a drift that would leave the grid is dropped.
    if (is_edge && (drift > 0) != (j == 0)) drift = 0;
    const double share =
        is_edge ? 0 : upwind_share(drift, (variances[j + 1] - variances[j - 1]) / 2, diffusion);
    const Stencil upwind = variance_stencil_at(*mesh_, upwind_window({0, count}, j, drift), j);
    const Window band = variance_band(j, count);
    rows_[j] = {band.first, band.count};
    for (std::size_t k = 0; k < band.count; ++k) {
      const double slope = central_[j].of(1, band.first + k);
      rows_[j].of_values[k] = diffusion * central_[j].of(2, band.first + k) +
                              drift * (slope + share * (upwind.of(1, band.first + k) - slope));
      rows_[j].of_slopes[k] = is_edge ? 0 : piece.rho * piece.sigma * variance * slope;
    }
  }
  if (is_transposed_) rows_ = transposed(rows_);
}

void VarianceOperator::factorise(double scale) {
  constexpr std::size_t middle = spot_band - 1;
  const std::size_t count = rows_.size();
  // Row j holds the columns from j - middle to j + middle.
  std::vector<std::array<double, 2 * middle + 1>> matrix(count);
  eliminations_.assign(2 * count, {});
  for (std::size_t j = 0; j < count; ++j) {
    auto& row = matrix[j];
    for (std::size_t k = 0; k < rows_[j].count; ++k)
      row[middle + rows_[j].first + k - j] = -scale * rows_[j].of_values[k];
    row[middle] += 1;
    Elimination& up = eliminations_[j] = {.row = j};
    for (std::size_t other = std::max(j, middle) - middle; other < j; ++other) {
      const double weight = row[middle + other - j] / matrix[other][middle];
      if (weight == 0 && up.count == 0) continue;
      if (up.count == 0) up.first = other;
      up.weights[up.count++] = weight;
      for (std::size_t k = 1; k <= middle; ++k)
        row[middle + other - j + k] -= weight * matrix[other][middle + k];
    }
    Elimination& down =
        eliminations_[2 * count - 1 - j] = {.row = j, .first = j + 1, .scale = 1 / row[middle]};
    for (std::size_t k = 0; k < middle; ++k) {
      down.weights[k] = row[middle + 1 + k] * down.scale;
      if (down.weights[k] != 0) down.count = k + 1;
    }
  }
}

void VarianceOperator::multiply(const std::vector<double>& column, std::vector<double>& out) const {
  out.resize(column.size());
  for (std::size_t j = 0; j < rows_.size(); ++j) {
    double sum = 0;
    for (std::size_t k = 0; k < rows_[j].count; ++k)
      sum += rows_[j].of_values[k] * column[rows_[j].first + k];
    out[j] = column[j] - scale_ * sum;
  }
}

std::vector<VarianceRow> VarianceOperator::differences() const {
  std::vector<VarianceRow> rows(central_.size());
  for (std::size_t j = 0; j < rows.size(); ++j) {
    const Window band = variance_band(j, rows.size());
    const bool is_edge = j == 0 || j + 1 == rows.size();
    rows[j] = {band.first, band.count};
    for (std::size_t k = 0; k < band.count; ++k) {
      rows[j].of_values[k] = central_[j].of(1, band.first + k);
      rows[j].of_slopes[k] = is_edge ? 0 : central_[j].of(2, band.first + k);
    }
  }
  return rows;
}

SpotOperator::SpotOperator(const Mesh& mesh, const Corridor& corridor, std::size_t stride,
                           const GridKernels& kernels, bool is_transposed)
    : mesh_(&mesh),
      corridor_(corridor),
      kernels_(&kernels),
      is_transposed_(is_transposed),
      shape_{mesh.variances.size(), rounded_up(corridor.columns.count, kernels.lanes), stride},
      storage_(part_count + 2 * rounded_up(shape_.rows, kernels.lanes), spot_band * shape_.width),
      leverage_(shape_.width, 1),
      per_carried_(shape_.width) {
  for (std::size_t i = corridor.end(0) + 1; i < corridor.end(1); ++i) {
    const Stencil stencil = spot_stencil_at(mesh, window_at(corridor.columns, i, reach, reach), i);
    write(diffusion, i, stencil, -0.5, 0.5);
    write(central, i, stencil, 1);
  }
  for (std::size_t side = 0; side < 2; ++side) {
    if (corridor.has_barrier[side]) continue;
    const std::size_t edge = corridor.end(side);
    const double weight =
        mesh.spots[edge] / (mesh.spots[edge + 1 - side] - mesh.spots[edge - side]);
    write(central, edge, {{edge - side, 2}, {{{}, {-weight, weight}}}}, 1);
  }
}

void SpotOperator::write(Part which, std::size_t column, const Stencil& stencil, double of_first,
                         double of_second) {
  for (std::size_t k = 0; k < spot_band; ++k) {
    const std::size_t node = column + k - reach;
    part(which)[place_in_blocks(k, column - corridor_.end(0), kernels_->lanes)] =
        of_first * stencil.of(1, node) + of_second * stencil.of(2, node);
  }
}

void SpotOperator::prepare(double carry, std::span<const double> leverage, double scale) {
  // The carry of a step is a difference of two integrals, and has their rounding.
  const bool has_carry = carry_ && std::abs(carry - *carry_) < 1e-9;
  if (!leverage.empty()) leverage = leverage.subspan(corridor_.end(0), corridor_.columns.count);
  const bool is_built =
      has_carry && std::equal(leverage.begin(), leverage.end(), leverage_.begin());
  if (is_built && is_same(scale, scale_)) return;
  if (!has_carry) set_carry(*(carry_ = carry));
  if (!is_built) {
    set_leverage(leverage);
    kernels_->assemble_spot(shape_,
                            {part(spread), *carry_ != 0 ? part(carried) : nullptr,
                             part(upwind_excess), part(per_peclet)},
                            mesh_->variances.data(), part(part_count));
  }
  kernels_->factorise_spot(with(nullptr), scale_ = scale, factors());
}

void SpotOperator::set_carry(double carry) {
  if (carry == 0) return;
  const std::vector<double>& nodes = mesh_->log_spots;
  if (std::exchange(upwind_side_, std::copysign(1, carry)) * carry <= 0) {
    std::copy_n(part(central), spot_band * shape_.width, part(upwind));
    for (std::size_t i = corridor_.end(0) + 1; i < corridor_.end(1); ++i)
      write(upwind, i, spot_stencil_at(*mesh_, upwind_window(corridor_.columns, i, carry), i), 1);
  }
  for (std::size_t i = corridor_.end(0) + 1; i < corridor_.end(1); ++i)
    per_carried_[i - corridor_.end(0)] = 2 / (std::abs(carry) * (nodes[i + 1] - nodes[i - 1]));
  for (std::size_t k = 0; k < spot_band * shape_.width; ++k) {
    part(carried)[k] = carry * part(central)[k];
    part(upwind_excess)[k] = carry * (part(upwind)[k] - part(central)[k]);
  }
  for (const Part which : {carried, upwind_excess}) {
    if (is_transposed_) transpose(part(which), shape_.width, kernels_->lanes);
  }
}

void SpotOperator::set_leverage(std::span<const double> leverage) {
  std::ranges::copy(leverage, leverage_.begin());
  const std::size_t lanes = kernels_->lanes;
  const double* bends = part(diffusion);
  const double* slopes = part(central);
  double* spreads = part(spread);
  double* mixeds = part(mixed);
  double* inverse_peclets = part(per_peclet);
  for (std::size_t i = 0; i < shape_.width; ++i) {
    // The mixed term is 0 at the edges of the grid, where the slope is one-sided.
    const double inner = i > 0 && i + 1 < corridor_.columns.count ? leverage_[i] : 0;
    const double square = leverage_[i] * leverage_[i];
    const double inverse_peclet = square * per_carried_[i];
    for (std::size_t k = 0, at = place_in_blocks(0, i, lanes); k < spot_band; ++k, at += lanes) {
      spreads[at] = square * bends[at];
      mixeds[at] = inner * slopes[at];
      inverse_peclets[at] = inverse_peclet;
    }
  }
  for (const Part which : {spread, mixed, per_peclet}) {
    if (is_transposed_) transpose(part(which), shape_.width, lanes);
  }
}

}  // namespace heston_rg::detail::pde
