// Solves one output of a contract on the grid of any three levels.
#pragma once

#include <map>

#include "engines/pde/sensitivities.hpp"

namespace heston_rg::detail::pde {

namespace along {
enum Direction : std::uint8_t { spot, variance, time, count };
}
/// One level for each direction.
using Levels = std::array<int, along::count>;

/// One output of a contract, as far as it is the same on every grid.
struct GridProblem {
  /// Takes a canonical sheet of one output. It throws Unsuitable if no grid can price that.
  GridProblem(std::shared_ptr<const Process> model, TermSheet output);

  std::shared_ptr<const Process> process;
  TermSheet sheet;
  Layers layers;
  Extent extent{};
  std::vector<double> early_knots{};
  double own_variance = 1;  ///< The least of 1 - rho^2 until the horizon.

  [[nodiscard]] double horizon() const {
    return layers.periods.empty() ? sheet.events.back().date : layers.periods.back().end;
  }
  /// False if the value after today's events is known without a grid.
  [[nodiscard]] bool needs_grid() const { return !layers.periods.empty(); }
};

class Solver {
 public:
  /// The first measure is the price. The others are all read from the grid, at each of the spots in
  /// turn, or they are all derivatives in parameters at today's spot, or all along one course that
  /// moves the spot. The chance is that of leaving the domain.
  Solver(const GridProblem& problem, std::vector<Measure> measures, std::vector<double> spots,
         double chance);

  /// The value without today's events. Its errors are those that no comparison of grids would show.
  const std::vector<WithError>& at(const Levels& levels);
  /// The modelled work that `at` would still take, or infinity for a grid past the limits.
  [[nodiscard]] double work(const Levels& levels) const;

  [[nodiscard]] std::size_t nodes(along::Direction direction, int level) const;

 private:
  [[nodiscard]] std::vector<WithError> solve(const Levels& levels) const;
  [[nodiscard]] LayeredGrid grid_of(const Process& process, const Layers& layers,
                                    const Levels& levels) const;
  [[nodiscard]] std::vector<Move> moves_at(const Process& process, int level) const;

  const GridProblem* problem_;
  std::vector<Measure> measures_;
  std::vector<double> spots_;
  const GridKernels* kernels_;
  Frame frame_;
  Meshes meshes_;
  std::optional<Sensitivities> sensitivities_;
  // If the contract remembers today's spot, or the model moves with it, the Greeks in the spot take
  // a solve on each side.
  struct Side {
    std::shared_ptr<const Process> process;
    Layers layers;
  };
  [[nodiscard]] Side side_at(const Input& spot, double shift) const;
  double spot_step_{};
  std::vector<Side> bumped_;
  double gamma_step_{};  // Gamma's own bump at level 0, or 0 if it has none.
  std::map<Levels, std::vector<WithError>> solved_;
  mutable std::map<int, std::shared_ptr<Drops>> drops_;  // By the level of the spot.
};

}  // namespace heston_rg::detail::pde
