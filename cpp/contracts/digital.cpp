#include "contracts/clauses.hpp"

namespace heston_rg {

Program Digital::program() const {
  detail::check_option(*this);
  ProgramBuilder path;
  const Symbol last = path.spot(maturity);
  const auto payoff = [&](double level) {
    return where(kind == Kind::call ? last > level : last < level, pays == Pays::cash ? 1 : last,
                 0);
  };
  path.pay(detail::per_strike(strike, payoff), maturity);
  return detail::finish(path, {.amount = 1, .in_spots = pays == Pays::asset});
}

}  // namespace heston_rg
