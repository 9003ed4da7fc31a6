// The growing sample of one term, in independent replicates.
#pragma once

#include <vector>

#include "pricing/run.hpp"

namespace heston_rg::detail {

/// Sums of the first four powers of values about a centre.
struct PowerSums {
  double count{};
  std::array<double, Coefficients::powers> sums{};

  PowerSums& operator+=(const PowerSums& other);
  [[nodiscard]] double mean() const { return sums[0] / count; }
  [[nodiscard]] double variance() const;
  /// The count over the kurtosis: about how many values make up the variance.
  [[nodiscard]] double effective_count() const;
  /// The size of those values.
  [[nodiscard]] double tail() const;
};

class TermSample {
 public:
  TermSample(std::shared_ptr<const Simulation> whole, TermKind kind)
      : job(std::move(whole), kind) {}

  /// Once, after the coefficients are set.
  void begin(std::uint64_t seed, std::size_t replicates);
  /// Only the last extension may end inside a round of blocks.
  void extend(Run& run, std::uint64_t paths);

  [[nodiscard]] std::uint64_t paths() const { return paths_; }
  /// Places number the outputs, and then their coarse payoffs.
  [[nodiscard]] PowerSums total(std::size_t place) const;
  [[nodiscard]] PowerSums replicate(std::size_t index, std::size_t place) const;

  TermSetup job;
  Coefficients coefficients{};
  /// Per output.
  std::vector<double> constants{};
  std::vector<double> constant_errors{};
  std::vector<double> pilot_variances{};

 private:
  std::uint64_t seed_{};
  std::size_t replicates_{};
  std::uint64_t paths_{};
  std::vector<double> totals_;
  std::vector<double> replicate_sums_;
};

}  // namespace heston_rg::detail
