#include "contracts/clauses.hpp"

namespace heston_rg {

Program ForwardStart::program() const {
  detail::check_strikes("moneyness", moneyness);
  detail::check_maturity("maturity", maturity);
  if (const bool inside = start == 0 || (start > 0 && start < maturity); !inside) {
    detail::refuse("start", "at least 0 and before the maturity (" + detail::show(maturity) + ")",
                   detail::show(start));
  }
  ProgramBuilder path;
  const auto payoff = [&](double share) {
    return detail::vanilla(kind, path.spot(maturity), share * path.spot(start));
  };
  path.pay(detail::per_strike(moneyness, payoff), maturity);
  return detail::finish(path, detail::one_spot);
}

}  // namespace heston_rg
