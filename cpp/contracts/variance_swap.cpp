#include "contracts/clauses.hpp"

namespace heston_rg {

Program VarianceSwap::program() const {
  detail::check_option(*this);
  detail::check_schedule("fixings", fixings, maturity);

  ProgramBuilder path;
  Symbol realised;
  if (fixings && maturity > 0) {
    detail::check_between("the last of fixings", fixings->back(), detail::min_years,
                          detail::max_years);
    std::vector<Symbol> squares = detail::growths(path, *fixings);
    for (Symbol& growth : squares) growth = power(log(growth), 2);
    realised = sum(squares) / fixings->back();
  } else {
    realised = path.realised_variance(0, maturity);
  }
  path.pay(detail::per_strike(strike, [&](double level) { return realised - level; }), maturity);
  return detail::finish(path, {.amount = 1});
}

}  // namespace heston_rg
