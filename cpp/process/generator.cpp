#include "process/generator.hpp"

#include <algorithm>

#include "process/riccati.hpp"

namespace heston_rg::detail {

double log_moment(const SquareRoot& variance, double power, double date) {
  std::vector<Stretch> stretches;
  double from = 0;
  for (const Piece& piece : variance.pieces) {
    if (from < date) stretches.push_back({std::min(piece.end, date) - from, 1, 0, piece});
    from = piece.end;
  }
  std::ranges::reverse(stretches);
  return closed_form_exponent(Role::variance, variance.start, stretches, power).real();
}

}  // namespace heston_rg::detail
