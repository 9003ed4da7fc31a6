#include "engine/knot_table.hpp"

#include "support/interrupt.hpp"

namespace heston_rg::detail {

KnotTable tabulate(const Scenario& scenario, std::size_t asset, const Portfolio& portfolio,
                   const Grid& grid) {
  poll_interrupt();
  const Dynamics& dynamics = scenario.dynamics.asset(asset);
  const double compensator = jump_compensator(dynamics.jumps);
  KnotTable table;
  for (const double knot : grid.knots()) {
    const double time = aged(knot, scenario.elapsed);
    table.carries.push_back(dynamics.log_forward(time) - compensator * time);
    table.log_discounts.push_back(-dynamics.rate.integral(time));
  }
  // Passing time would move a period's middle across a break.
  const Dynamics& unaged = scenario.elapsed == 0 ? dynamics : portfolio.dynamics().asset(asset);
  for (std::size_t part = 0; part < slope_periods && portfolio.continuous(); ++part) {
    const double share = (static_cast<double>(part) + 0.5) / slope_periods;
    table.variance_slopes[part] = variance_slope(unaged, share * portfolio.horizon());
  }
  return table;
}

}  // namespace heston_rg::detail
