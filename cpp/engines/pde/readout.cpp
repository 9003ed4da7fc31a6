#include "engines/pde/readout.hpp"

#include <algorithm>

#include "process/generator.hpp"

namespace heston_rg::detail::pde {
namespace {

std::size_t order_in(const Measure& measure, const std::string& name) {
  return static_cast<std::size_t>(
      std::ranges::count_if(measure, [&](const Input& input) { return input.is(name); }));
}

std::array<std::array<double, 3>, 3> partials_of(Rows values, const Stencil& spots,
                                                 const Stencil& variances) {
  std::array<std::array<double, 3>, 3> partials{};
  for (std::size_t j = variances.window.first; j < variances.window.end(); ++j) {
    for (std::size_t m = 0; m < 3; ++m) {
      double along_spot = 0;
      for (std::size_t i = spots.window.first; i < spots.window.end(); ++i)
        along_spot += spots.of(m, i) * values[j][i];
      for (std::size_t n = 0; m + n < 3; ++n) partials[m][n] += variances.of(n, j) * along_spot;
    }
  }
  return partials;
}

}  // namespace

bool is_read_from_grid(const Measure& measure) {
  return order_in(measure, "spot") + order_in(measure, "volatility") + order_in(measure, "time") ==
         measure.size();
}

bool needs_density(const Measure& measure) {
  return !is_read_from_grid(measure) && !measure[0].is_like("spot");
}

std::optional<Formula> exercise_amount(const Layer& layer, double spot) {
  for (const Branch& branch : layer.exercise) {
    if (spot > branch.box[axis::spot].low && spot < branch.box[axis::spot].high)
      return branch.actions[0].amount;
  }
  return std::nullopt;
}

Stencil variance_stencil(const Mesh& mesh, double variance) {
  const Window window =
      window_around(mesh.variances, {0, mesh.variances.size()}, variance, most_stencil_nodes);
  return mapped_stencil(mesh.variance_coordinates, mesh.variances, window,
                        variance_coordinate(variance, mesh.typical_variance));
}

Readout::Readout(const LayeredGrid& grid, const Sweep& sweep, const Process& process, double spot)
    : process_(&process), spot_(spot) {
  const Reading reading =
      reading_at(grid, 0, grid.layers_in(0).size() - 1, spot, most_stencil_nodes);
  const Stencil variances = variance_stencil(grid.mesh, process.variance_today());
  const Rows values = sweep.values()[reading.layer];
  const Layer& layer = grid.layers_in(0)[reading.layer];
  partials_ =
      layer.is_flat ? Partials{{{values[0][0]}}} : partials_of(values, reading.stencil, variances);
  partials_[0][0] += reading.rebates;

  const std::optional<Formula> right = exercise_amount(layer, spot);
  if (!right) return;
  const Formula& amount = *right;
  const Partials exercised{
      {{amount.intercept + amount.slope * spot}, {amount.slope * spot}, {amount.slope * spot}}};
  // The nodes next to today's spot and variance show on which side of the boundary those lie.
  const Window columns = window_around(grid.mesh.spots, reading.stencil.window, spot, 4);
  const Window rows =
      window_around(grid.mesh.variances, variances.window, process.variance_today(), 4);
  std::size_t taken = 0;
  for (std::size_t j = rows.first; j < rows.end(); ++j) {
    const double* gains = sweep.gains()[reading.layer][j];
    taken += static_cast<std::size_t>(std::count_if(gains + columns.first, gains + columns.end(),
                                                    [](double gain) { return gain > 0; }));
  }
  const bool is_clear = taken == columns.count * rows.count;
  if (taken > 0 && !is_clear) nearby_ = {partials_, exercised};
  is_exercised_ = is_clear || partials_[0][0] <= exercised[0][0];
  if (is_exercised_) partials_ = exercised;
}

double Readout::of(const Measure& measure, const Partials& partials) const {
  const double variance = process_->variance_today();
  if (order_in(measure, "time") > 0) {
    if (is_exercised_) return 0;
    // The pricing equation gives theta from the other derivatives.
    const Market& market = process_->market();
    const Piece& piece = process_->generator()->variance().piece_at(0);
    const double rate = market.rate.forwards[0];
    const LeverageTable* table = process_->leverage();
    const double leverage = table != nullptr ? table->at(0, std::log(spot_)) : 1;
    const double spread = leverage * leverage * (partials[2][0] - partials[1][0]) / 2 +
                          leverage * piece.rho * piece.sigma * partials[1][1] +
                          piece.sigma * piece.sigma / 2 * partials[0][2];
    return rate * partials[0][0] - (rate - market.dividend.forwards[0]) * partials[1][0] -
           (piece.a - piece.b * variance) * partials[0][1] - variance * spread;
  }
  const std::size_t by_spot = order_in(measure, "spot");
  const std::size_t by_volatility = order_in(measure, "volatility");
  if (by_spot == 2) return (partials[2][0] - partials[1][0]) / (spot_ * spot_);
  if (by_volatility == 2) return 2 * partials[0][1] + 4 * variance * partials[0][2];
  return partials[by_spot][by_volatility] / (by_spot == 1 ? spot_ : 1) *
         (by_volatility == 1 ? 2 * std::sqrt(variance) : 1);
}

WithError Readout::of(const Measure& measure) const {
  const double value = of(measure, partials_);
  // A stencil across the jump gives about half of it.
  if (nearby_.empty() || measure.size() < 2) return {value};
  return {value, 2 * std::abs(of(measure, nearby_[0]) - of(measure, nearby_[1]))};
}

}  // namespace heston_rg::detail::pde
