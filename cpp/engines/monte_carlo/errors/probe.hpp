// The bias of a grid, from a probe: a term that takes the difference between that grid and a finer
// one.
//
// If the bias falls at a known order, it is a known multiple of the probe's mean, and adding that
// multiple removes it. The order is known only to lie between a least one and 2, so the multiple
// lies in a range. An estimator takes one weight from that range, or 0 if it is not to be
// corrected. What is left of the bias is at most the probe's mean times the furthest distance from
// that weight to the range. These functions are pure.
#pragma once

#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

/// A measured value counts as real by what exceeds this many standard errors.
inline constexpr double significance = 2;

/// The weight that leaves no bias lies within `error` of `value`.
struct Weight {
  double value{};
  double error{};

  [[nodiscard]] double highest() const { return value + error; }
};

/// A probe's mean and standard error, before its weight.
struct Reading {
  double mean{};
  double error{};

  /// The size of the mean, less so many standard errors.
  [[nodiscard]] double size(double doubt) const;
};

struct Probe {
  enum class Kind : std::uint8_t {
    halved,      ///< Every step is halved.
    next_order,  ///< The paper's two terms that lead from order 4 to order 6.
    reshaped,    ///< A step that samples its integral takes two other laws for it.
  };

  Kind kind{};
  int nu = 1;
  int n{};        ///< Its own grid.
  int finer = 1;  ///< The estimator takes so many steps for each of that grid's.
  double least_order{};
  bool corrects{};  ///< Whether the estimator adds it, or only allows for the bias that it shows.
  /// Until the steps resolve a kernel or a leverage, the bias may still be rising.
  bool may_turn{};
  /// Per output: the reading on the grid before the last refinement, if there was one.
  std::vector<Reading> coarser{};

  /// The number of terms, at the end of the estimator, that it consists of.
  [[nodiscard]] std::size_t terms() const { return kind == Kind::next_order ? 2 : 1; }
  [[nodiscard]] Weight weight() const;
  [[nodiscard]] std::vector<Reading> readings(const Statistics& sample) const;
  /// Per output, if the probe's mean were `doubt` standard errors smaller than it looks. Its noise
  /// is part of the sample's errors already.
  [[nodiscard]] std::vector<double> bias_left(const Statistics& sample, double doubt) const;
  /// The share of the bias that is left after halving every step, if it has this order.
  [[nodiscard]] double fall(double order) const;

 private:
  /// The bias, over the probe's mean, if it has this order.
  [[nodiscard]] double multiple(double order) const;
};

}  // namespace heston_rg::detail
