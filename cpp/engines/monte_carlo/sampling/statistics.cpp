#include "engines/monte_carlo/sampling/statistics.hpp"

#include <algorithm>
#include <cmath>

#include "random/quantiles.hpp"

namespace heston_rg::detail {

double Statistics::blocks(std::size_t term) const {
  return std::ceil(terms[term].paths / static_cast<double>(terms[term].block_width));
}

double Statistics::path_cost() const {
  double sum = 0;
  for (const TermStatistics& term : terms) sum += term.cost;
  return sum;
}

double Statistics::work_done() const {
  double sum = 0;
  for (const TermStatistics& term : terms) sum += term.paths * term.cost;
  return sum;
}

double Statistics::quantile(double confidence, bool adaptive) const {
  constexpr double most_degrees = 1e4;  // Student's law is normal by then.
  if (by_blocks && started()) {
    // The error of Latin blocks is never taken below that of independent paths, which is known well
    // even from a few blocks. So the degrees of freedom have a floor.
    constexpr double least_degrees = 15;
    return student_bound(
        confidence,
        std::clamp(blocks(0) - 1, std::min(least_degrees, terms[0].paths - 1), most_degrees));
  }
  const bool every_path_counts = started() && !sobol && terms.size() == 1;
  const double degrees = every_path_counts
                             ? std::min(terms[0].paths, most_degrees)
                             : static_cast<double>(started() ? replicates : usual_replicates);
  // Stopping once the error looks small favours runs that underrate it. Taking half the degrees of
  // freedom makes up for that.
  return student_bound(confidence, (adaptive ? degrees / 2 : degrees) - 1);
}

}  // namespace heston_rg::detail
