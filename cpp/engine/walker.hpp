// Walks a block of paths through all grids of a term at once, in time order, and shows the paths
// to the payoffs. Grids share one state until a step that only some of them cut.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "engine/joint_stepper.hpp"
#include "engine/jumps.hpp"
#include "engine/noise.hpp"
#include "engine/recorder.hpp"

namespace heston_rg::detail {

class Walker {
 public:
  explicit Walker(const TermSetup& setup);
  Walker(const Walker&) = delete;
  Walker& operator=(const Walker&) = delete;
  Walker(Walker&&) = delete;
  Walker& operator=(Walker&&) = delete;
  ~Walker() = default;

  /// From now on, the first scenario goes on a tape.
  Recorder& start_recording() {
    return recorder_.emplace(*setup_, states_.words(), scratch_.words());
  }

  void start_chunk(std::uint64_t replicate_seed, std::uint64_t first_path);
  /// first_path is a multiple of the setup's width, and width counts the words of a row.
  void walk(std::uint64_t first_path, std::size_t width);

  /// A walk in parts: its start, and then each interval of the grid in turn.
  void start(std::uint64_t first_path, std::size_t width);
  void cross_interval(std::size_t interval);
  /// Starts where the trunk, a walker of the same base term, stands now. Each tile of the block
  /// copies one of its paths, and goes on with draws of its own.
  void branch(const Walker& trunk, std::span<const std::size_t> paths);
  /// The watcher must outlive the walks.
  void watch(const StageWatcher& watcher) { watcher_ = &watcher; }

  /// Empty unless the simulation has a mixture.
  [[nodiscard]] const std::optional<MixtureDraws>& mixture() const { return mixture_; }
  [[nodiscard]] double sign(std::size_t grid) const { return grids_[grid].sign; }
  [[nodiscard]] Rows state(std::size_t grid, std::size_t scenario, std::size_t contract) const {
    return payoff_rows(grid, scenario, contract).from(1);
  }
  /// Hedge::first_gains says where an output's are.
  [[nodiscard]] Rows hedge_rows(std::size_t grid) const {
    return path_rows(grid, 0).from(hedge_offset_);
  }
  /// One payoff's rows, until the next call. Simulation::discounts completes their discounting.
  Rows settle(std::size_t grid, std::size_t scenario, std::size_t contract, bool wants_controls);
  /// What settle() multiplies by, or null. On a tape it stands for its logarithm.
  [[nodiscard]] const double* random_discount(std::size_t grid, std::size_t scenario,
                                              std::size_t contract) const {
    return portfolio_->dynamics().random_rate ? payoff_rows(grid, scenario, contract)[0] : nullptr;
  }

 private:
  using GridSet = unsigned;
  enum Row : std::uint8_t {
    mean,
    variance,
    integral,
    rate_integral,
    noise,
    log_price,
    seen_variance,
    jump,
    jump_squares,
    spot_shock,
    variance_shock,
    common_motion,  // Of the first asset.
    common_loading,
    common_noise,
    common_shock,
    levels  // One row per process; then, for a multifactor one, its last level and its nodes.
  };
  // Then a shared spot for each asset, the rows of the joint stepper, and the payoffs' scratch.
  enum Spare : std::uint8_t {
    deviation,
    blended_spot_shock,
    blended_variance_shock,
    blended_common_shock,
    spare_count
  };
  struct Step {
    std::size_t interval;
    std::size_t level;
    double start;  // As a share of the interval.
    double length;
  };

  [[nodiscard]] Rows path_rows(std::size_t grid, std::size_t walk, std::size_t asset = 0) const;
  [[nodiscard]] Rows joint_rows() const {
    return scratch_.rows(width_).from(spare_count + views_.size());
  }
  [[nodiscard]] Rows payoff_rows(std::size_t grid, std::size_t scenario,
                                 std::size_t contract) const;
  [[nodiscard]] PathRows view(std::size_t grid, std::size_t walk, std::size_t asset) const;
  [[nodiscard]] Banks banks(std::size_t grid, std::size_t scenario, std::size_t contract) const {
    return {state(grid, scenario, contract).data, scratch_.rows(width_)[spare_rows_]};
  }
  /// Of a walk or a scenario: only the first is recorded.
  [[nodiscard]] Recorder* recorder_of(std::size_t index) {
    return index == 0 && recorder_ ? &*recorder_ : nullptr;
  }
  [[nodiscard]] Runner runner(std::size_t scenario) {
    return {kernels_, recorder_of(scenario), watcher_, simulation_->levers.stretched};
  }
  template <class Visit>
  void for_each_state(GridSet grids, Visit visit) const;
  template <class Visit>
  void for_each_view(std::size_t grid, std::size_t knot, double share, Visit visit);

  void reset();
  void separate(GridSet grids);
  void cross(const Step& step, std::size_t index, std::size_t left, GridSet grids);
  void advance(const Step& step, std::size_t grid, std::optional<std::size_t> leader, bool weighs);
  void move_processes(const Step& step, std::size_t grid, std::size_t walk,
                      std::optional<std::size_t> leader);
  void move_assets(const Step& step, std::size_t grid, std::size_t walk);
  void move_process(const Step& step, std::size_t grid, std::size_t walk, std::size_t process,
                    const double* known_end);
  void shift_processes(std::size_t interval);
  void shift_own_normal(std::size_t grid, std::size_t level, double length);
  void realise(std::size_t grid, std::size_t walk, const double* normal);
  void add_jumps(std::size_t interval, std::optional<std::size_t> level);
  void add_jumps(JumpSampler& jumps, std::size_t interval, std::optional<std::size_t> level);
  void show_step(const Step& step, std::size_t grid);
  void reach_knot(std::size_t knot);
  void rebalance(std::size_t step, std::size_t knot, double share);

  const TermSetup* setup_;
  const Simulation* simulation_;
  const Portfolio* portfolio_;
  const Kernels* kernels_;
  Source source_;
  Noise noise_;
  std::vector<JumpSampler> jumps_;  // Of the assets that jump in some walk.
  std::optional<JointStepper> joint_;
  std::optional<MixtureDraws> mixture_;
  std::vector<const double*> process_levels_;  // For the mixture.
  std::vector<PathRows> views_;                // This and the next per asset.
  std::vector<MatchedRows> matched_rows_;

  std::vector<std::vector<const SquareRoot*>> processes_;  // Per walk.
  std::vector<std::vector<Relaxation>> relaxations_;
  std::vector<std::size_t> node_rows_;       // Per process of a single asset.
  std::vector<std::size_t> payoff_offsets_;  // Per scenario and contract; a discount row leads.
  std::vector<std::size_t> next_dates_;  // Per contract: the first that the block has not reached.
  std::vector<double> jump_variance_rates_;  // This and the next per walk and asset.
  std::vector<double> jump_drifts_;
  double least_inflow_;
  std::size_t asset_rows_{};
  std::size_t spare_rows_{};
  std::size_t state_rows_{};
  std::size_t hedge_offset_{};
  RowBuffer states_;
  RowBuffer scratch_;
  std::optional<Recorder> recorder_;
  std::array<SignedGrid, max_grids> grids_{};
  std::array<GridSet, max_grids> sharers_{};  // The grids that each state stands for.
  const StageWatcher* watcher_{};
  std::size_t steps_taken_{};
  double last_realised_{};  // The time of the spot's last draw by date.
  std::uint64_t stratum_shift_{};
  std::size_t width_{};
};

}  // namespace heston_rg::detail
