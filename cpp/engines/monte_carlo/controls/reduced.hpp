// A program with its variance reduced: the formulas that are simulated in its place.
#pragma once

#include <vector>

#include "engines/monte_carlo/controls/control_set.hpp"

namespace heston_rg::detail {

/// Its rows are the shared controls, then for each output its payoff and, if any, its own control.
struct Reduced {
  ControlSet controls;
  std::vector<NodeId> payoffs{};
  std::vector<NodeId> own_controls{};  ///< One per output, or none.

  [[nodiscard]] std::size_t payoff_row(std::size_t output) const {
    return controls.rows() + output * (own_controls.empty() ? 1 : 2);
  }
};

/// Averages over as much of the spot's own noise as Black's formula can. With parity a payoff's row
/// holds only puts, and leaves out the linear part, whose mean is known.
Reduced reduce_strips(TermSheet& sheet, const StripSum& options, const Process& today,
                      const Reduction& reduction);

/// Whether reduce_strips does better than reduce_program.
bool repays_averaging(const StripSum& options, const Reduction& reduction);

/// Reduces any program. One asset is not the case n = 1 of several, because it has more controls:
/// beside functions of its last log spot, it gets those of its average log spot and a sum of
/// options.
Reduced reduce_program(TermSheet& sheet, const Process& today, const Reduction& reduction);

}  // namespace heston_rg::detail
