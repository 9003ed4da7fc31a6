// The derivatives of each number that a path is made from, along the direction of each adjoint
// Greek. Direction i is variable i of the tape.
#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <vector>

#include "engines/monte_carlo/adjoints/tape.hpp"
#include "engines/monte_carlo/walk/knot_table.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t most_jump_sizes = 3;

/// The parameters of the law of one jump's size. The entries that a law does not need are null.
std::array<double*, most_jump_sizes> size_parameters(Jumps& jumps);

struct Sensitivities {
  struct Process {
    Slopes start{};
    std::vector<std::array<Slopes, step_input::length>> pieces{};  ///< As inner_piece gives them.
    Slopes total_weight{};
    std::vector<Slopes> nodes{};
    std::vector<Slopes> weights{};
  };

  struct Asset {
    Slopes spot{};
    Slopes log_intensity{};
    Slopes jump_variance_rate{};
    std::array<Slopes, most_jump_sizes> jump_sizes{};
    std::vector<Slopes> carries{};  ///< KnotTable explains this field and the next.
    std::array<Slopes, slope_periods> variance_slopes{};
  };
  /// The slopes of the fields of a Mixing.
  struct Motions {
    std::array<std::vector<Slopes>, Mixing::roots> roots{};
    std::vector<Slopes> common{};
    Slopes loading{};
  };
  Slopes elapsed{};
  std::vector<Slopes> log_discounts{};                  ///< Per knot.
  std::map<std::array<double, 4>, Slopes> deferrals{};  ///< By the numbers of an Op::deferral.
  std::vector<Asset> assets{};
  std::vector<Process> processes{};
  std::vector<Motions> mixings{};
};

/// Whether any of these numbers moves.
inline bool any_slope(const std::vector<Slopes>& all) {
  return !std::ranges::all_of(all, &Slopes::empty);
}

/// Computes them by finite differences over the points of each direction.
Sensitivities sensitivities_of(const Valuation& valuation, const Grid& grid);

}  // namespace heston_rg::detail
