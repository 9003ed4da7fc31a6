// Reads the price and the Greeks in the spot, the volatility and time from today's surfaces.
#pragma once

#include "engines/measures.hpp"
#include "engines/pde/grid/sweep.hpp"

namespace heston_rg::detail::pde {

/// Whether a measure is read from today's surfaces.
bool is_read_from_grid(const Measure& measure);
/// Whether it needs the transposed scheme. All others do, but for a course that moves the spot.
bool needs_density(const Measure& measure);

/// What exercise at any time pays around a spot, if anything.
std::optional<Formula> exercise_amount(const Layer& layer, double spot);

/// The stencil in the variance at today's value.
Stencil variance_stencil(const Mesh& mesh, double variance);

/// The value and its derivatives at one spot, each with an error that no comparison of grids would
/// show.
class Readout {
 public:
  Readout(const LayeredGrid& grid, const Sweep& sweep, const Process& process, double spot);

  [[nodiscard]] WithError of(const Measure& measure) const;
  [[nodiscard]] double by_variance() const { return partials_[0][1]; }
  /// Whether the holder exercises at once, so that no parameter matters.
  [[nodiscard]] bool is_exercised() const { return is_exercised_; }

 private:
  /// Entry [m][n] has m derivatives by the log spot and n by the variance.
  using Partials = std::array<std::array<double, 3>, 3>;

  [[nodiscard]] double of(const Measure& measure, const Partials& partials) const;

  const Process* process_;
  double spot_;
  Partials partials_{};
  bool is_exercised_{};
  // Near the boundary of exercise the second derivatives jump. These hold the values on each side.
  std::vector<Partials> nearby_;
};

}  // namespace heston_rg::detail::pde
