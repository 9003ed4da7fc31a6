// What is known of an estimator, as plain values: from its pilot, and from its sample once it has
// one. Lists of numbers have one entry per output.
#pragma once

#include <cstddef>
#include <vector>

namespace heston_rg::detail {

/// An optimistic guess of the factor by which Sobol' points divide a variance, before a sample.
inline constexpr double best_gain = 64;

/// The typical ratio of an interval's half-width to its standard error, for forecasts of work.
inline constexpr double usual_quantile = 2.2;

/// Enough scrambles, or groups of independent paths, for Student's quantile to be near the normal.
inline constexpr std::size_t usual_replicates = 32;

/// Errors and variances include the term's weight, taken as FittedTerm::cautious_weight.
struct TermStatistics {
  bool is_probe{};  ///< Its weight is 0, so it only measures a bias.
  /// It corrects several assets from a coarser grid. Its payoffs cost twice those of the base term,
  /// and its weight is small, so it need not take all the paths that were asked for.
  bool is_afar{};
  double cost{};         ///< The work of one path.
  double least_paths{};  ///< With fewer paths its variance cannot be trusted.
  std::size_t block_width{};
  std::vector<double> pilot_variances{};

  double paths{};
  std::vector<double> means{};
  std::vector<double> unweighted_means{};
  std::vector<double> errors{};     ///< Standard errors of the means.
  std::vector<double> variances{};  ///< Of one path.
  /// After the first term: a standard error for the events that its paths may have missed.
  std::vector<double> unseen_errors{};
};

struct Statistics {
  std::vector<TermStatistics> terms{};
  bool sobol{};
  bool by_blocks{};  ///< Latin sampling: one replicate, whose blocks are independent.
  bool reuses_coarse_paths{};
  std::vector<double> scales{};
  std::vector<double> constant_errors{};  ///< Bounds on the error of the controls' means.
  std::vector<double> covariances{};      ///< As in Estimator.

  std::size_t replicates{};  ///< 0 until there is a sample.
  std::vector<double> values{};
  std::vector<double> seen_errors{};   ///< The standard errors that the replicates show.
  std::vector<double> unseen_sizes{};  ///< The size of an event the first term may have missed.
  std::vector<double> errors{};        ///< Standard errors, allowing for unseen events.
  std::vector<double> value_errors{};  ///< The same without the noise of the probes.
  bool overflowed{};                   ///< Some path has left the range of single precision.

  /// Student's quantile for the errors. A run that stops once its error is small is `adaptive`.
  [[nodiscard]] double quantile(double confidence, bool adaptive) const;
  [[nodiscard]] bool started() const { return replicates > 0; }
  [[nodiscard]] std::size_t outputs() const { return scales.size(); }
  /// The number of blocks that a term has drawn.
  [[nodiscard]] double blocks(std::size_t term) const;
  /// The work of one path of every term.
  [[nodiscard]] double path_cost() const;
  [[nodiscard]] double work_done() const;
  /// The variance of one path of a term in the pilot, divided by `gain` for Sobol' points.
  [[nodiscard]] double pilot_variance(std::size_t term, std::size_t output, double gain) const {
    return terms[term].pilot_variances[output] / (sobol ? gain : 1);
  }
};

}  // namespace heston_rg::detail
