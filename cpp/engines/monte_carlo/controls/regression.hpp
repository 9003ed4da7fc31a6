// Regresses payoffs on their controls over a few pilot paths. Those paths are then thrown away, so
// that what is fitted on them biases nothing. An output is named by its index in
// Valuation::fitted().
#pragma once

#include <vector>

#include "engines/monte_carlo/controls/expectations.hpp"
#include "engines/monte_carlo/walk/evaluator.hpp"

namespace heston_rg::detail {

class Regression {
 public:
  /// After `seconds` it begins no further block of paths.
  Regression(const TermSetup& setup, std::uint64_t seed, std::size_t paths, bool with_coarse,
             double seconds);

  [[nodiscard]] double paths() const { return paths_; }

  /// The betas of least variance. An output's own control is left out if its mean is not known to
  /// that output's allowed error.
  [[nodiscard]] std::vector<double> betas(const Expectations& means,
                                          const std::vector<double>& allowed_errors) const;

  /// The mean and the variance of an output's payoff + betas . controls.
  [[nodiscard]] double mean(std::size_t output, const std::vector<double>& betas) const;
  [[nodiscard]] double variance(std::size_t output, const std::vector<double>& betas) const;
  [[nodiscard]] double payoff_variance(std::size_t output) const;
  /// The covariance of the term's payoff with the payoff on its coarse grid alone.
  [[nodiscard]] double coarse_covariance(std::size_t output) const;

 private:
  /// An output's variables are numbered as its shared controls, its own control, and then its
  /// payoff.
  [[nodiscard]] std::size_t row_of(const Output& output, std::size_t variable) const;
  [[nodiscard]] std::size_t place(std::size_t output, std::size_t i, std::size_t j) const;
  [[nodiscard]] double covariance(std::size_t output, std::size_t i, std::size_t j) const;
  void add_block(const Evaluator& evaluator, const Kernels& kernels, bool with_coarse, bool first);

  const Valuation* valuation_;
  double paths_{};
  std::vector<double> origins_;  // The first path's value of each row, which sums are taken about.
  std::vector<double> sums_;
  std::vector<double> products_;
  std::vector<std::size_t> shared_places_;  // Per output; strikes share their controls' products.
  std::vector<std::size_t> own_places_;
  std::vector<double> coarse_sums_;
  std::vector<double> coarse_products_;
};

}  // namespace heston_rg::detail
