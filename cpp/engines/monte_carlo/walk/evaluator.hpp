// Turns chunks of paths into moments that can be merged. A chunk's moments are a pure function of
// the setup, the coefficients, the seed and the chunk.
#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include "engines/monte_carlo/adjoints/bumped_deltas.hpp"
#include "engines/monte_carlo/controls/lean.hpp"
#include "engines/monte_carlo/tails/mixture_draws.hpp"
#include "engines/monte_carlo/walk/walker.hpp"
#include "execution/interrupt.hpp"

namespace heston_rg::detail {

/// Consecutive paths of one replicate. `first` is a multiple of the paths in a block.
struct Chunk {
  std::uint64_t replicate{};
  std::uint64_t first{};
  std::uint64_t count{};
};

/// An output's residual is its payoff + betas . controls - centre.
struct Coefficients {
  std::vector<double> betas{};
  std::vector<double> centres{};
  /// The centres of the payoffs on the coarse grid alone. Empty unless their moments are wanted
  /// too.
  std::vector<double> coarse_centres{};
  /// For adjoint Greeks, per strike: roughly the mean of payoff + betas . controls on one grid.
  /// Likelihood ratios multiply only the excess over it, which lowers their variance.
  std::vector<double> baselines{};

  [[nodiscard]] std::size_t sums() const {
    return powers * (centres.size() + coarse_centres.size());
  }
  /// The number of sums per residual: its first four powers, and last the square of each block's
  /// total divided by the paths in that block.
  static constexpr std::size_t powers = 5;
};

class Evaluator {
 public:
  Evaluator(const TermSetup& setup, bool with_coarse);

  /// From now on, blocks give the adjoint outputs too. The coefficients must outlive the blocks.
  void differentiate(const Coefficients& coefficients);

  /// Walks each block of the chunk, and then calls visit with the number of paths in it.
  template <class Visit>
  void for_each_block(std::uint64_t seed, const Chunk& chunk, const std::atomic<bool>& stop,
                      Visit visit) {
    walker_.start_chunk(mix_seed({seed, chunk.replicate}), chunk.first);
    const std::uint64_t end = chunk.first + chunk.count;
    std::size_t blocks = 0;
    for (std::uint64_t first = chunk.first; first < end && !stop; first += setup_->width) {
      if (++blocks % blocks_per_poll_ == 0) poll_interrupt();
      const std::size_t paths = std::min<std::uint64_t>(setup_->width, end - first);
      width_ = padded_width(paths, paths_per_word_);
      walker_.walk(first, width_ / paths_per_word_);
      combine();
      visit(paths);
    }
  }

  /// The same for a pilot under max_seconds. It begins no further block once the time is up.
  template <class Visit>
  void for_each_block_within(double seconds, std::uint64_t seed, const Chunk& chunk, Visit visit) {
    const double end = seconds_now() + seconds;
    std::atomic<bool> stop = false;
    for_each_block(seed, chunk, stop, [&](std::size_t paths) {
      visit(paths);
      stop = seconds_now() > end;
    });
  }

  /// The block's weighted and discounted rows, for the whole term or for its coarse grid alone.
  [[nodiscard]] Rows sample(std::size_t combination, bool coarse = false) const;

  /// For an adjoint output: the derivative of payoff + betas . controls on each path of the block.
  [[nodiscard]] double* slopes(std::size_t output) const {
    return slopes_.rows(width_)[output - valuation_->first_adjoint()];
  }
  /// The sum that those derivatives are taken of, on the coarse grid.
  [[nodiscard]] const double* coarse_residuals(std::size_t strike) const {
    return coarse_residuals_[strike];
  }

  /// An output's payoff + betas . controls on the block, weighed for any lean. It overwrites the
  /// row of the payoff.
  [[nodiscard]] double* residuals(std::size_t output, const Coefficients& coefficients);
  [[nodiscard]] const Lean* lean() const { return walker_.lean(); }
  /// For stretched paths: each one's density in an ordinary sample, over its density as drawn.
  [[nodiscard]] const double* odds() const { return walker_.mixture()->odds(); }

  /// Adds to these rows the gains of each term of an output's hedge, while that is being learned.
  void add_regressors(std::size_t output, Rows rows) const;

  /// Walks the chunk, and adds to the sums that Coefficients::powers describes, output by output.
  void add_moments(std::uint64_t seed, const Chunk& chunk, const Coefficients& coefficients,
                   const std::atomic<bool>& stop, std::span<double> sums);

 private:
  void combine();
  void add_deltas(std::size_t grid);
  void subtract_gains(std::size_t grid);
  void record_results(std::size_t grid, std::size_t contract, Rows settled);
  void sweep();
  void weigh_paths();

  const TermSetup* setup_;
  const Valuation* valuation_;
  Walker walker_;
  bool with_coarse_;
  std::size_t sample_rows_;
  RowBuffer buffer_;
  Recorder* recorder_{};
  const Coefficients* coefficients_{};
  RowBuffer slopes_{0, 0};
  std::vector<double*> coarse_residuals_;
  std::size_t blocks_per_poll_;
  std::size_t paths_per_word_;
  std::vector<std::vector<std::size_t>> users_;  // Per variant: the combinations that use it.
  std::optional<BumpedDeltas> deltas_;
  // Per bump of a spot: the deltas under it, each with its combination.
  std::vector<std::vector<std::pair<std::size_t, WeightedDelta>>> delta_users_;
  std::size_t width_{};  // The paths in the current block, with its padding.
};

}  // namespace heston_rg::detail
