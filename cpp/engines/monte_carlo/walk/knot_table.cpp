#include "engines/monte_carlo/walk/knot_table.hpp"

#include <algorithm>

#include "execution/interrupt.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

/// A variance with the drift a that starts and ends a step at 0 still integrates to a h^2 / 6 on
/// average, while the quadrature gives next to nothing. Without this floor, the chance that a
/// bridge survives would be a step function of the spot, whose derivative has no finite variance. A
/// price does better without the floor, which doubles its bias.
double least_inflow(const Valuation& valuation) {
  if (valuation.is_price() || valuation.process().joint()) return 0;
  double sum = 0;
  for (const SquareRoot& factor : square_root_of(valuation.process()).factors) {
    sum += std::ranges::min(factor.pieces, {}, &Piece::a).a;
  }
  return sum;
}

}  // namespace

KnotTable tabulate(const ModelVariant& variant, std::size_t asset, const Valuation& valuation,
                   const Grid& grid) {
  poll_interrupt();
  const Process& process = variant.process->asset(asset);
  KnotTable table{.market = &process.market()};
  if (const SquareRootModel* model = process.square_root()) {
    table.jump_variance_rate = jump_intensity(model->jumps) * mean_square_jump(model->jumps);
    table.jump_drift = jump_compensator(model->jumps);
    table.least_inflow = least_inflow(valuation);
    // Theta's bump keeps today's slopes, or it might move the middle of a period across a break.
    const SquareRootModel& unaged =
        variant.elapsed == 0 ? *model : square_root_of(valuation.process().asset(asset));
    for (std::size_t part = 0; part < slope_periods && valuation.continuous(); ++part) {
      const double share = (static_cast<double>(part) + 0.5) / slope_periods;
      table.variance_slopes[part] = variance_slope(unaged, share * valuation.horizon());
    }
  }
  for (const double knot : grid.knots()) {
    const double time = aged(knot, variant.elapsed);
    table.carries.push_back(process.log_forward(time) - table.jump_drift * time);
    table.log_discounts.push_back(-process.market().rate.integral(time));
  }
  return table;
}

}  // namespace heston_rg::detail
