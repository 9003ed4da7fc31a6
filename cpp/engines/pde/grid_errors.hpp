// The errors of a grid, as sources of the accuracy loop.
//
// The errors of the two meshes and of the time step add up, and could cancel. So each is measured
// on its own: around a central grid, one direction goes a level coarser and a level finer. The
// estimate is the central value plus the change that each direction has left.
#pragma once

#include "accuracy/error_source.hpp"
#include "accuracy/pairing.hpp"
#include "engines/pde/solver.hpp"
#include "execution/interrupt.hpp"

namespace heston_rg::detail::pde {

/// What the sources of one run share.
struct GridRun {
  const GridProblem* problem{};
  std::vector<Measure> measures{};
  std::vector<double> spots{};
  double most_work{};  ///< No refinement may take the run past this.
  const Clock* clock{};
  /// For each output without a tolerance, an error that is worth a little work to get below.
  std::vector<double> wishes{};

  std::optional<Solver> solver{};
  Levels centre{};
  /// The last comparison of three levels in one direction.
  struct Ladder {
    Levels centre{};
    std::vector<double> changes{};
    std::vector<double> bounds{};
    /// Signed changes whose sizes add up to a bound that is linear in the values, and what that
    /// leaves out.
    std::vector<std::array<double, 3>> shifts{};
    std::vector<double> rests{};
  };
  std::array<Ladder, along::count> ladders{};
  std::array<bool, along::count> is_at_limit{};
  double work{};
  bool is_over_budget{};
  bool is_late{};

  /// Compares the levels of one direction around a new centre. False if a limit forbids that.
  bool measure(along::Direction direction, const Levels& around);
  [[nodiscard]] std::vector<double> values();
  /// Without the error of the domain.
  [[nodiscard]] ErrorParts parts_of_error(std::size_t output) const;
  /// How many times too large the bound of a direction is; 0 if it can go no finer.
  [[nodiscard]] double excess(along::Direction direction, const std::vector<double>& tols) const;
};

/// The chance of leaving the domain. Its one step also solves the first grids.
class DomainError final : public ErrorSource {
 public:
  explicit DomainError(GridRun& run);

  [[nodiscard]] std::string name() const override { return "domain"; }
  [[nodiscard]] std::vector<double> bound(double /*doubt*/) const override;
  [[nodiscard]] std::optional<Offer> next(const Budget& budget) const override;
  bool refine(const Budget& budget, Choices& choices) override;

 private:
  GridRun* run_;
  std::vector<double> sizes_;  // Of each output.
  double chance_ = 1;
};

class DirectionError final : public ErrorSource {
 public:
  DirectionError(GridRun& run, along::Direction direction) : run_(&run), direction_(direction) {}

  [[nodiscard]] std::string name() const override;
  [[nodiscard]] std::vector<double> bound(double /*doubt*/) const override {
    return run_->ladders[direction_].bounds;
  }
  [[nodiscard]] std::optional<Offer> next(const Budget& budget) const override;
  bool refine(const Budget& budget, Choices& choices) override;
  [[nodiscard]] bool is_trusted(const Budget& /*budget*/) const override;

 private:
  [[nodiscard]] Levels centre_with(int level) const;
  [[nodiscard]] bool fits(int level) const;

  GridRun* run_;
  along::Direction direction_;
};

}  // namespace heston_rg::detail::pde
