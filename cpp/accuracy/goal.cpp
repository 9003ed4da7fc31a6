#include "accuracy/goal.hpp"

#include <algorithm>

namespace heston_rg::detail {

double Goal::least_relative_tol() const {
  double least = HUGE_VAL;
  for (std::size_t o = 0; o < tols.size(); ++o) least = std::min(least, tols[o] / notionals[o]);
  return least;
}

}  // namespace heston_rg::detail
