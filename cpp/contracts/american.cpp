#include "contracts/clauses.hpp"

namespace heston_rg {

Program American::program() const {
  detail::check_option(*this);
  ProgramBuilder path;
  path.exercise(detail::vanillas(kind, path.spot(maturity), strike), maturity);
  detail::Access::draft(path).sheet.events[0].kind = detail::EventKind::anytime;
  return detail::finish(path, detail::one_spot);
}

}  // namespace heston_rg
