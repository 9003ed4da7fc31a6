#include "engines/monte_carlo/sampling/term_sample.hpp"

#include <algorithm>

#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

TermSample::TermSample(std::size_t places, std::size_t replicates)
    : replicates_(replicates),
      totals_(places * Coefficients::powers),
      group_paths_(replicates > 1 ? replicates : usual_replicates),
      group_sums_(places * group_paths_.size()) {}

void TermSample::extend(Scheduler& scheduler, const ChunkSource& source, std::uint64_t more_paths) {
  if (more_paths == 0) return;
  const std::size_t count = group_paths_.size();
  const Chunking chunking(*source.setup, replicates_);
  scheduler.compute(
      source, replicates_, paths_, paths_ + more_paths,
      [&](const Chunk& chunk, std::span<const double> sums) {
        for (std::size_t i = 0; i < sums.size(); ++i) totals_[i] += sums[i];
        const std::size_t group =
            replicates_ > 1 ? chunk.replicate : chunking.index_of(chunk.first) % count;
        group_paths_[group] += static_cast<double>(chunk.count);
        for (std::size_t place = 0; place < sums.size() / Coefficients::powers; ++place) {
          group_sums_[place * count + group] += sums[place * Coefficients::powers];
        }
      });
  paths_ += more_paths;
}

PowerSums TermSample::total(std::size_t place) const {
  PowerSums result{.count = static_cast<double>(paths_)};
  std::copy_n(&totals_[place * Coefficients::powers], Coefficients::powers, result.sums.begin());
  return result;
}

PowerSums TermSample::replicate(std::size_t index, std::size_t place) const {
  return {static_cast<double>(share_of(paths_, index, replicates_)),
          {group_sums_[place * group_paths_.size() + index]}};
}

std::vector<double> TermSample::deviations(std::size_t place) const {
  std::vector<double> all(group_paths_.size());
  const PowerSums whole = total(place);
  for (std::size_t g = 0; g < all.size() && paths_ > 0; ++g)
    all[g] = (group_sums_[place * all.size() + g] - group_paths_[g] * whole.mean()) / whole.count;
  return all;
}

std::size_t TermSample::groups() const {
  return group_paths_.size() - static_cast<std::size_t>(std::ranges::count(group_paths_, 0.0));
}

}  // namespace heston_rg::detail
