// The growing sample of one term, in independent replicates.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/power_sums.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"

namespace heston_rg::detail {

class TermSample {
 public:
  /// A place is one sampled quantity: first the outputs, then any coarse payoffs.
  TermSample(std::size_t places, std::size_t replicates);

  /// Only the last extension may give a replicate less than a whole number of blocks.
  void extend(Scheduler& scheduler, const ChunkSource& source, std::uint64_t more_paths);

  [[nodiscard]] std::uint64_t paths() const { return paths_; }
  [[nodiscard]] PowerSums total(std::size_t place) const;
  /// The sums of one replicate, of which only the count and the mean are valid.
  [[nodiscard]] PowerSums replicate(std::size_t index, std::size_t place) const;
  /// What each group of paths adds to the error of the mean. The groups are the replicates, or
  /// where there is only one, its chunks in turn.
  [[nodiscard]] std::vector<double> deviations(std::size_t place) const;
  /// The number of groups that have paths.
  [[nodiscard]] std::size_t groups() const;

 private:
  std::size_t replicates_;
  std::uint64_t paths_{};
  std::vector<double> totals_;
  std::vector<double> group_paths_;
  std::vector<double> group_sums_;
};

}  // namespace heston_rg::detail
