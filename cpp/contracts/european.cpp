#include "contracts/clauses.hpp"

namespace heston_rg {

Program European::program() const {
  detail::check_option(*this);
  ProgramBuilder path;
  path.pay(detail::vanillas(kind, path.spot(maturity), strike), maturity);
  return detail::finish(path, detail::one_spot);
}

}  // namespace heston_rg
