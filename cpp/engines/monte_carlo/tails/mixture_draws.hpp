// Draws a block of paths from a Mixture: shifts each path's normals by its own component's drifts,
// and sums the log density of every component on every path.
#pragma once

#include <span>
#include <vector>

#include "engines/monte_carlo/walk/term_setup.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

class MixtureDraws {
 public:
  MixtureDraws(const TermSetup& setup, Source& source, Motions& draws);

  /// Chooses each path's component.
  void start_block();
  /// Shifts the normals of a coarse step, once they are drawn. `levels` has a row for each process
  /// or, with several assets, the first of each asset's rows of variance.
  void start_step(std::size_t step, std::size_t interval, std::span<const double* const> levels);
  /// The shifts of the normal that drives the spot's own noise, or null if no component moves it
  /// now. That noise has the variance `variance - seen`, and covers this length of time.
  const double* own_shifts(const double* variance, const double* seen, double length);
  /// Adds to the log densities, once those shifts have been added to the normal.
  void add_own_density(const double* normal);
  /// Computes the weights.
  void finish_block();

  [[nodiscard]] const Mixture::Step& step() const { return *step_; }
  /// The paths of a component.
  [[nodiscard]] std::span<const std::size_t> members(std::size_t component) const {
    return std::span(paths_).subspan(firsts_[component],
                                     firsts_[component + 1] - firsts_[component]);
  }
  /// The log of a component's density over the model's, on each path.
  [[nodiscard]] double* log_density(std::size_t component) const {
    return rows().from(first_log_density_)[component];
  }
  /// The model's density over that of the priced mixture.
  [[nodiscard]] const double* weights() const { return rows()[weight_row]; }
  /// The density of the priced mixture over that of the drawn one.
  [[nodiscard]] const double* odds() const { return rows()[odds_row]; }

 private:
  using Drifts = std::span<const Mixture::Drift>;
  // The named rows are followed by a volatility for each process, two rows for each driver, and the
  // log densities.
  enum Row : std::uint8_t { weight_row, odds_row, root_length, spare, named_count };

  [[nodiscard]] Rows rows() const { return buffer_.rows(source_->width()); }
  [[nodiscard]] Rows deviations() const { return rows().from(named_count); }
  [[nodiscard]] Rows shifts() const { return deviations().from(processes_); }
  [[nodiscard]] Rows motions() const { return shifts().from(drivers_); }
  /// What a drift's rate multiplies, to give the shift of a normal.
  [[nodiscard]] const double* scale_of(const Mixture::Drift& drift) const;
  void write_shifts(Drifts drifts, std::size_t drivers, double length);
  void add_log_density(const Mixture::Drift& drift, const double* normals);
  void shift_assets(Drifts drifts, const Mixing& mixing);
  void add_covariances(Drifts drifts, const Mixing& mixing);

  const TermSetup* setup_;
  const Mixture* mixture_;
  const Kernels* kernels_;
  Source* source_;
  Motions* draws_;
  std::size_t processes_;  // With several assets, each counts as one.
  std::size_t drivers_;
  std::size_t first_log_density_;
  RowBuffer buffer_;
  std::vector<double> cumulative_shares_;
  std::vector<std::size_t> choices_;
  std::vector<std::size_t> paths_;   // The indices of the paths, sorted by component.
  std::vector<std::size_t> firsts_;  // Where each component starts in paths_.
  const Mixture::Step* step_{};
};

}  // namespace heston_rg::detail
