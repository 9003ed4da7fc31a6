// Learns a hedge by least squares, together with the control variates, on pilot paths that are then
// thrown away. A poor fit therefore costs time, but never accuracy.
#pragma once

#include <vector>

#include "engines/monte_carlo/walk/evaluator.hpp"

namespace heston_rg::detail {

struct HedgeFit {
  std::vector<double> coefficients{};
  std::vector<double>
      variances{};  ///< Per output: the variance that a fit on many paths would leave.
};

class HedgeLearner {
 public:
  /// The setup must be that of a base term whose hedge has no coefficients yet.
  HedgeLearner(const TermSetup& setup, std::uint64_t seed, int threads);

  /// Walks whole blocks until there are about this many paths.
  void reach(double paths);
  [[nodiscard]] HedgeFit fit() const;

 private:
  /// The sums of products of an output's variables: its hedge's terms, its controls, 1, its payoff.
  struct Equations {
    std::size_t terms{};
    std::size_t regressors{};
    std::size_t size{};  // The number of variables, padded to a multiple of gram_granule.
    std::vector<double> products{};
  };

  void add_block(const Evaluator& evaluator, const RowBuffer& buffer,
                 std::vector<Equations>& sums) const;

  const TermSetup* setup_;
  std::uint64_t seed_;
  int threads_;
  std::uint64_t blocks_{};
  std::size_t most_rows_{};
  std::vector<Equations> equations_;
};

/// The lean that leaves a hedged base term about the least variance, as so many paths without a
/// lean show it. It is 0 where the outputs want opposite ones.
double best_lean(const TermSetup& setup, const Coefficients& coefficients, std::uint64_t seed,
                 std::uint64_t paths);

}  // namespace heston_rg::detail
