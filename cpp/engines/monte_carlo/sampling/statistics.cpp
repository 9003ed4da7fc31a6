#include "engines/monte_carlo/sampling/statistics.hpp"

#include <cmath>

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

}  // namespace heston_rg::detail
