#include "contracts/clauses.hpp"

namespace heston_rg {

Program American::program() const {
  detail::check_option(*this);
  ProgramBuilder path;
  detail::exercise_at_any_time(path, detail::vanillas(kind, path.spot(maturity), strike), maturity);
  return detail::finish(path, detail::one_spot);
}

}  // namespace heston_rg
