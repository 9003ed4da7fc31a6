#include "pricing/term_sample.hpp"

#include <cmath>

namespace heston_rg::detail {

PowerSums& PowerSums::operator+=(const PowerSums& other) {
  count += other.count;
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += other.sums[i];
  return *this;
}

double PowerSums::variance() const {
  return std::max(sums[1] - sums[0] * mean(), 0.0) / (count - 1);
}

double PowerSums::effective_count() const {
  const double m = mean();
  const double second = variance() * (count - 1);
  const double fourth = sums[3] - m * (4 * sums[2] - m * (6 * sums[1] - 3 * m * sums[0]));
  return fourth > 0 ? second * (second / fourth) : 0;
}

double PowerSums::tail() const {
  const double events = effective_count();
  return events > 0 ? std::sqrt(variance() * count / events) : 0;
}

void TermSample::begin(std::uint64_t seed, std::size_t replicates) {
  seed_ = seed;
  replicates_ = replicates;
  totals_.resize(coefficients.sums());
  replicate_sums_.resize(totals_.size() / Coefficients::powers * replicates);
}

void TermSample::extend(Run& run, std::uint64_t paths) {
  if (paths <= paths_) return;
  run.sample(job, coefficients, seed_, replicates_, paths_, paths,
             [&](const Chunk& chunk, std::span<const double> sums) {
               for (std::size_t i = 0; i < sums.size(); ++i) totals_[i] += sums[i];
               for (std::size_t place = 0; place < sums.size() / Coefficients::powers; ++place) {
                 replicate_sums_[place * replicates_ + chunk.replicate] +=
                     sums[place * Coefficients::powers];
               }
             });
  paths_ = paths;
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
