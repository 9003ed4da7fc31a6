#include "engines/monte_carlo/sampling/term_sample.hpp"

#include <algorithm>

namespace heston_rg::detail {

TermSample::TermSample(std::size_t places, std::size_t replicates)
    : replicates_(replicates),
      totals_(places * Coefficients::powers),
      replicate_sums_(places * replicates) {}

void TermSample::extend(Scheduler& scheduler, const ChunkSource& source, std::uint64_t more_paths) {
  if (more_paths == 0) return;
  scheduler.compute(source, replicates_, paths_, paths_ + more_paths,
                    [&](const Chunk& chunk, std::span<const double> sums) {
                      for (std::size_t i = 0; i < sums.size(); ++i) totals_[i] += sums[i];
                      for (std::size_t place = 0; place < sums.size() / Coefficients::powers;
                           ++place) {
                        replicate_sums_[place * replicates_ + chunk.replicate] +=
                            sums[place * Coefficients::powers];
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
          {replicate_sums_[place * replicates_ + index]}};
}

}  // namespace heston_rg::detail
