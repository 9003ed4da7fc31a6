// Walks a block of paths through all grids of a term at once, in time order, and shows the paths to
// the payoffs. The model's Stepper moves them.
#pragma once

#include "engines/monte_carlo/walk/path_history.hpp"
#include "engines/monte_carlo/walk/stepper.hpp"

namespace heston_rg::detail {

class Walker {
 public:
  explicit Walker(const TermSetup& setup);
  Walker(const Walker&) = delete;
  Walker& operator=(const Walker&) = delete;

  /// From now on, the unbumped model goes on a tape.
  Recorder& start_recording() { return states_.start_recording(); }

  void start_chunk(std::uint64_t replicate_seed, std::uint64_t first_path);
  /// `first_path` is a multiple of the paths in a block, and `width` counts the words of a row.
  void walk(std::uint64_t first_path, std::size_t width);

  /// These two take the same walk in parts: its start, and then each interval of the grid in turn.
  void start(std::uint64_t first_path, std::size_t width);
  void cross_interval(std::size_t interval);
  /// Starts where the trunk, a walker of the same base term, stands now. Each tile of the block
  /// copies one of its paths, and goes on with draws of its own.
  void branch(const Walker& trunk, std::span<const std::size_t> paths);
  /// The watcher must outlive the walks.
  void watch(const StageWatcher& watcher) { watcher_ = &watcher; }

  /// Null unless the simulation has a mixture.
  [[nodiscard]] const MixtureDraws* mixture() const { return stepper_->mixture(); }
  [[nodiscard]] const Lean* lean() const { return stepper_->lean(); }
  /// There is one if the valuation has bumps of the spots.
  [[nodiscard]] const PathHistory& history() const { return history_.value(); }
  /// The weight of a grid's payoffs in the term: its sign, times the number of choices of indices.
  [[nodiscard]] double weight(std::size_t grid) const {
    return states_.grid(grid).sign * static_cast<double>(setup_->term.choices());
  }
  [[nodiscard]] Rows state(std::size_t grid, std::size_t variant, std::size_t contract) const {
    return states_.of_payoff(grid, variant, contract).from(1);
  }
  /// Hedge::first_gains says which of these rows hold an output's gains.
  [[nodiscard]] Rows hedge_rows(std::size_t grid) const { return states_.of_hedge(grid); }

  /// Computes one payoff's rows, which stay valid until the next call. They are discounted by the
  /// random rate alone, and the caller applies Simulation::discounts.
  Rows settle(std::size_t grid, std::size_t variant, std::size_t contract, bool wants_controls);
  /// The random discount factor that settle() applies, or null. Its variable on a tape stands for
  /// its logarithm.
  [[nodiscard]] const double* random_discount(std::size_t grid, std::size_t variant,
                                              std::size_t contract) const {
    return has_random_rate_ ? states_.of_payoff(grid, variant, contract)[0] : nullptr;
  }

 private:
  [[nodiscard]] PathRows view(std::size_t grid, std::size_t walk, std::size_t asset) const;
  [[nodiscard]] Banks banks(std::size_t grid, std::size_t variant, std::size_t contract) const {
    return {state(grid, variant, contract).data, states_.payoff_scratch().data};
  }
  [[nodiscard]] Runner runner(std::size_t variant) {
    return {kernels_, states_.recorder(variant), watcher_, simulation_->tuning.stretched};
  }

  template <class Visit>
  void for_each_view(std::size_t grid, std::size_t knot, double share, Visit visit);

  void cross(const Step& step, std::size_t index, std::size_t left, GridSet grids);
  void show_step(const Step& step, std::size_t grid);
  void reach_knot(std::size_t knot);
  void keep_history(std::size_t owner, std::size_t date);
  void rebalance(std::size_t step, std::size_t knot, double share);

  const TermSetup* setup_;
  const Simulation* simulation_;
  const Valuation* valuation_;
  const Kernels* kernels_;
  bool has_random_rate_;
  Source source_;
  PathStates states_;
  std::unique_ptr<Stepper> stepper_;
  std::vector<PathRows> views_;          // Per asset.
  std::vector<std::size_t> next_dates_;  // Per contract: the first date not yet reached.
  std::optional<PathHistory> history_;
  const StageWatcher* watcher_{};
  std::size_t steps_taken_{};
  std::uint64_t stratum_shift_{};
};

}  // namespace heston_rg::detail
