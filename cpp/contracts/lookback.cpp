#include "contracts/clauses.hpp"

namespace heston_rg {

Program Lookback::program() const {
  if (strike) detail::check_strikes("strike", *strike);
  detail::check_maturity("maturity", maturity);
  if (extreme_so_far) {
    detail::check_between("extreme_so_far", *extreme_so_far, detail::min_amount,
                          detail::max_amount);
  }
  detail::check_schedule("monitoring", monitoring, maturity, extreme_so_far ? 0 : 1);

  ProgramBuilder path;
  const bool highest = (kind == Kind::call) == strike.has_value();
  std::vector<Symbol> seen = path.spots(monitoring.value_or(std::vector<double>()));
  if (!monitoring) seen.push_back(highest ? path.maximum(0, maturity) : path.minimum(0, maturity));
  if (extreme_so_far) seen.emplace_back(*extreme_so_far);
  const Symbol extreme = highest ? maximum(seen) : minimum(seen);
  if (strike) {
    path.pay(detail::vanillas(kind, extreme, *strike), maturity);
  } else {
    path.pay(detail::vanilla(kind, path.spot(maturity), extreme), maturity);
  }
  return detail::finish(path, detail::one_spot);
}

}  // namespace heston_rg
