#include "accuracy/interval.hpp"

#include <algorithm>
#include <cmath>

#include "random/quantiles.hpp"

namespace heston_rg::detail {
namespace {

constexpr double most_degrees = 1e4;  // Student's law is normal by then.
// A bias above this share of the tolerance would leave the paths too little room. The aim is then a
// half-width of out_of_reach_width times the bias.
constexpr double most_bias_share = 0.97;
constexpr double out_of_reach_width = 1.3;

}  // namespace

double quantile_of(const Statistics& statistics, double confidence, bool adaptive) {
  if (statistics.by_blocks && statistics.started()) {
    // The variance of single paths is a floor, and known well: stopping early gains little.
    constexpr double least_degrees = 15;
    return student_bound(
        confidence,
        std::clamp(statistics.blocks(0) - 1, std::min(least_degrees, statistics.terms[0].paths - 1),
                   most_degrees));
  }
  const bool every_path_counts = statistics.started() && !statistics.sobol &&
                                 statistics.terms.size() == 1 && statistics.has_base;
  const std::size_t replicates = statistics.started() ? statistics.replicates : least_replicates;
  const double degrees = every_path_counts ? std::min(statistics.terms[0].paths, most_degrees)
                                           : static_cast<double>(replicates);
  // Stopping once the error looks small favours runs that underrate it; half the degrees of
  // freedom make up for that.
  return student_bound(confidence, (adaptive ? degrees / 2 : degrees) - 1);
}

double half_width(const Bias& bias, std::size_t output, double error, double quantile) {
  return bias.size[output] + quantile * std::hypot(error, bias.noise[output]);
}

std::vector<double> wanted_errors(const Bias& bias, const std::vector<double>& tolerances,
                                  double quantile) {
  std::vector<double> errors;
  errors.reserve(tolerances.size());
  for (std::size_t o = 0; o < tolerances.size(); ++o) {
    const double least = half_width(bias, o, 0, quantile);
    const double half =
        least < most_bias_share * tolerances[o] ? tolerances[o] : out_of_reach_width * least;
    const double room = (half - bias.size[o]) / quantile;
    errors.push_back(std::sqrt((room - bias.noise[o]) * (room + bias.noise[o])));
  }
  return errors;
}

}  // namespace heston_rg::detail
