#include "contracts/clauses.hpp"

namespace heston_rg {

Program Bermudan::program() const {
  detail::check_strikes("strike", strike);
  detail::check_count("dates", dates.size(), 1, limits::exercise_dates);
  detail::check_life("dates", dates);
  ProgramBuilder path;
  for (const double date : dates)
    path.exercise(detail::vanillas(kind, path.spot(date), strike), date);
  return detail::finish(path, detail::one_spot);
}

}  // namespace heston_rg
