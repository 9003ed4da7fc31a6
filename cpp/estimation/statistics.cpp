#include "estimation/statistics.hpp"

namespace heston_rg::detail {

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
