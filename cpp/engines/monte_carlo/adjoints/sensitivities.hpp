// How each number that a path is made from moves along the directions of the Greeks. Direction i is
// the variable i of a tape.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "engines/monte_carlo/adjoints/tape.hpp"
#include "engines/monte_carlo/walk/knot_table.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t most_jump_sizes = 3;

/// The numbers that the law of one jump is made from; null where it has fewer.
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
    std::vector<Slopes> carries{};  ///< This and the next as in KnotTable.
    std::array<Slopes, slope_periods> variance_slopes{};
  };
  /// As in Mixing.
  struct Motions {
    std::vector<Slopes> spot_root{};
    std::vector<Slopes> variance_root{};
    std::vector<Slopes> common{};
    Slopes loading{};
  };
  Slopes elapsed{};
  std::vector<Slopes> log_discounts{};  ///< Per knot.
  std::vector<Asset> assets{};
  std::vector<Process> processes{};
  std::vector<Motions> mixings{};
};

/// Whether any of these numbers moves.
inline bool any_slope(const std::vector<Slopes>& all) {
  return !std::ranges::all_of(all, &Slopes::empty);
}

/// By finite differences over the variants of each direction.
Sensitivities sensitivities_of(const Valuation& valuation, const Grid& grid);

}  // namespace heston_rg::detail
