#include <cmath>

#include "contracts/clauses.hpp"

namespace heston_rg {

Program Barrier::program() const {
  detail::check_option(*this);
  detail::check_between("barrier", barrier, detail::min_amount, detail::max_amount);
  const bool up = style == BarrierStyle::up_and_out || style == BarrierStyle::up_and_in;
  const bool out = style == BarrierStyle::up_and_out || style == BarrierStyle::down_and_out;
  return detail::knocked_option({strike, maturity, kind, up ? 0 : barrier, up ? barrier : HUGE_VAL,
                                 out ? Knock::out : Knock::in, monitoring, rebate});
}

}  // namespace heston_rg
