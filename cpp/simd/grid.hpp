// The kernels of finite differences. A surface has one row for each variance, and one column for
// each log spot.
#pragma once

#include <array>
#include <cstddef>

namespace heston_rg::detail {

/// A stencil along the log spot reaches two columns to each side.
inline constexpr std::size_t spot_band = 5;
/// One along the variance is as wide, but leans inwards at the first rows. Transposed, that makes
/// it wider.
inline constexpr std::size_t widest_variance_band = 7;

/// The weights of the rows from `first` on, for the values and for their slopes in the log spot.
struct VarianceRow {
  std::size_t first{};
  std::size_t count{};
  std::array<double, widest_variance_band> of_values{};
  std::array<double, widest_variance_band> of_slopes{};
};

/// One line of Gaussian elimination: a row becomes `scale` times itself, less the weighted rows.
struct Elimination {
  std::size_t row{};
  std::size_t first{};
  std::size_t count{};
  double scale = 1;
  std::array<double, spot_band - 1> weights{};
};

/// The columns of a surface that a kernel works on. It may read two more on each side. The width is
/// a multiple of GridKernels::lanes, and a surface has spare rows up to such a multiple.
struct GridShape {
  std::size_t rows{};
  std::size_t width{};
  std::size_t stride{};
};

/// The generator of the process, as A = A_spot + A_variance + A_mixed.
struct GridOperator {
  GridShape shape{};
  /// For each row, the diagonals of A_spot: for each block of GridKernels::lanes columns, the five
  /// diagonals in turn.
  const double* spot{};
  const double* slope{};  ///< One such row for the first derivative in the log spot.
  const VarianceRow* variance{};
};

/// Rows shaped as those of GridOperator::spot, from which A_spot at the variance v is
///
///   v spread + carried + max(1 - v per_peclet, 0) upwind.
struct SpotParts {
  const double* spread{};
  const double* carried{};  ///< Null without a carry, and then the next two are not read.
  const double* upwind{};
  const double* per_peclet{};
};

/// The terms of the generator, without their coefficients.
namespace term_of {
enum Generator : unsigned char { value, slope, drift, reversion, diffusion, mixed, count };
}

struct GridKernels {
  using In = const double*;
  using Out = double*;

  std::size_t lanes;
  /// out = base_weight base + pure (A_spot + A_variance) u + mixed A_mixed u. The base may be null,
  /// or `out` itself. It writes the slopes of u on the way.
  void (*apply)(const GridOperator& generator, In u, double pure, double mixed, In base,
                double base_weight, Out slopes, Out out);
  /// Solves along the variance: one elimination for each row upwards, and one downwards. The result
  /// is also added to `total`, unless that is null.
  void (*solve_variance)(GridShape shape, const Elimination* eliminations, In in, Out out,
                         Out total);
  void (*assemble_spot)(GridShape shape, const SpotParts& parts, In variances, Out out);
  /// Factorises 1 - scale A_spot, into as many numbers as GridOperator::spot holds.
  void (*factorise_spot)(const GridOperator& generator, double scale, Out factors);
  /// Solves along the log spot.
  void (*solve_spot)(GridShape shape, In factors, In in, Out scratch, Out out);
  /// Ikonen and Toivanen's update after a step: it lifts the values to one row of exercise amounts,
  /// and renews the rate at which exercise gains on holding.
  void (*exercise)(GridShape shape, In amounts, double step, Out values, Out gains);
  /// Adds the product of the density with each term of the generator on the mean of two surfaces.
  /// `differences` has the first and the second derivative in the variance as its weights.
  /// Unless `by_column` is null, it receives two rows: each column's part of the mixed term, and of
  /// the term that the one row of `differences.spot` gives times the variance.
  void (*add_terms)(const GridOperator& differences, In variances, In density, In before, In after,
                    Out mean, Out slopes, Out sums, Out by_column);
};

}  // namespace heston_rg::detail
