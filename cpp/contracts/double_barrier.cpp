#include "contracts/clauses.hpp"

namespace heston_rg {

Program DoubleBarrier::program() const {
  detail::check_option(*this);
  detail::check_between("lower", lower, detail::min_amount, detail::max_amount);
  detail::check_between("upper", upper, detail::min_amount, detail::max_amount);
  if (upper <= lower) {
    detail::refuse("upper", "above lower (" + detail::show(lower) + ")", detail::show(upper));
  }
  return detail::knocked_option({strike, maturity, kind, lower, upper, style, monitoring, rebate});
}

}  // namespace heston_rg
