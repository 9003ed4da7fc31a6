// What the kernel of the step under a leverage takes. lamperti_kernels.hpp describes that step.
#pragma once

#include <cstddef>
#include <cstdint>

namespace heston_rg::detail {

/// The numbers of one cell of a table, in the kernel's precision: its start in the log spot and in
/// Lamperti's coordinate, the leverage there, and the leverage's slope by the log spot.
namespace cell_of {
enum Number : std::uint8_t { log_spot, coordinate, leverage, slope, count };
}

/// A search starts from a bucket. A point's bucket is given by its sign, and by the exponent and
/// this many leading bits of 1 + |point| / width.
inline constexpr unsigned bucket_bits = 5;

struct CellSearch {
  /// For each bucket, where the first cell that it meets starts. Those of positive and of negative
  /// points alternate.
  const std::uint16_t* first_cells{};
  double per_width{};
  double farthest{};  ///< A value of 1 + |point| / width in the last bucket.
};

/// One step's table. The first cell reaches down for ever, and one that starts at infinity follows
/// the last.
struct LampertiView {
  const void* cells{};
  CellSearch by_log_spot{};
  CellSearch by_coordinate{};
};

struct LeveredRows {
  double* log_spot{};
  double* integral{};
  double* spot_shock{};       ///< Null without a hedge.
  const double* log_share{};  ///< The log of the share that cash dividends have left, or null.
  double shift{};             ///< From the sum of those two logs to the table's log spot.
  const double* start{};      ///< The variance before the step.
  const double* end{};        ///< The variance after it.
  double end_weight{};        ///< The weight of each of those two in the integral.
  const double* normal{};     ///< The spot's own.
  /// The next four hold what Heston's step alone has added, and are left at 0 for the next step.
  double* own_mean{};
  double* own_variance{};
  double* own_integral{};
  double* own_shock{};
  /// All paths start the first step at one spot, where a ripple of the slope would not average out.
  /// So that step takes its whole drift at its end. One such step keeps the order.
  bool starts_today{};
  double* deviation{};  ///< It receives that of the spot's own noise.
};

}  // namespace heston_rg::detail
