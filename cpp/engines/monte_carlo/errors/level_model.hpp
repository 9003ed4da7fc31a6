// The bias of an estimator whose last term is a correction of uncertain weight: a halved term that
// stands for all finer ones, or the difference of two laws of a drawn integral. All functions here
// are pure.
#pragma once

#include <optional>
#include <vector>

#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

/// The weight that leaves no bias lies within `error` of `value`.
struct Weight {
  double value{};
  double error{};

  [[nodiscard]] double highest() const { return value + error; }
};

/// The inverse Gaussian law errs by a small share of the difference between the two beside it.
inline constexpr Weight reshaped_weight{0, 0.35};

/// Of a halved term that corrects a grid `finer` times as fine as its own, if the bias has an order
/// between least_order and 2.
Weight halved_weight(double least_order, double finer);

/// How much finer than a halved term's the base term's grid should be: 1, 2 or 4. The statistics
/// are those of both terms on one grid, at weight 1.
int cheapest_refinement(const Statistics& pilot, double least_order, bool hedged);

/// A term's mean and standard error before its weight.
struct Correction {
  double mean{};
  double error{};

  [[nodiscard]] double size(double discount) const;
};

/// What is known of an estimator's last term.
struct LastTerm {
  Weight weight{};
  bool is_halved{};
  double finer = 1;    ///< As for halved_weight.
  bool keeps_paths{};  ///< A further level would join the estimator, and not replace it.
  /// Under a kernel the bias rises before it falls, so one grid alone may show none.
  bool needs_two_grids{};
  /// Until the steps resolve its fastest node, the bias may still be rising.
  bool may_turn{};
  /// Per output: the same term with steps twice as long, if that was measured.
  std::vector<Correction> before{};

  [[nodiscard]] std::vector<Correction> corrections(const Statistics& sample) const;
};

/// Per output, were the last term's mean `discount` standard errors smaller than it looks. Its
/// noise is in the sample's errors already.
std::vector<double> bias_left(const Statistics& sample, const LastTerm& last, double discount = 0);

/// Whether a sample of a given size surely leaves a bias beyond these tolerances, or cannot tell.
bool shows_bias(const Statistics& sample, const LastTerm& last,
                const std::vector<double>& tolerances);

/// Whether halving the finest steps should reach these tolerances with less work than more paths.
/// A first halved term that shows much bias, or needs two grids, is also refined to see the order.
bool worth_refining(const Statistics& sample, const LastTerm& last,
                    const std::vector<double>& tolerances, double quantile);

}  // namespace heston_rg::detail
