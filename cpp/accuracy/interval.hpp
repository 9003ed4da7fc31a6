// The interval's half-width is  bias + quantile sqrt(stderr^2 + noise^2),  where noise is the
// standard error with which the bias itself was measured.
#pragma once

#include <vector>

#include "engines/monte_carlo/sampling/statistics.hpp"

namespace heston_rg::detail {

/// Per output: the bias is within size + noise times a quantile.
struct Bias {
  std::vector<double> size{};
  std::vector<double> noise{};
};

/// Student's quantile, for a run that stops once its error is small enough (adaptive) or not.
double quantile_of(const Statistics& statistics, double confidence, bool adaptive);

double half_width(const Bias& bias, std::size_t output, double error, double quantile);

/// The standard errors that bring each half-width to its tolerance; where the bias forbids that,
/// those below which the interval would hardly narrow.
std::vector<double> wanted_errors(const Bias& bias, const std::vector<double>& tolerances,
                                  double quantile);

}  // namespace heston_rg::detail
