#include <cmath>

#include "contracts/clauses.hpp"

namespace heston_rg {

namespace {

void check_bounds(const std::string& scope, double floor, double cap) {
  if (std::isnan(floor) || floor > detail::max_amount) {
    detail::refuse(scope + "_floor", "a number, or -inf for none", detail::show(floor));
  }
  if (const bool ordered = cap >= floor && cap >= -detail::max_amount; !ordered) {
    detail::refuse(scope + "_cap",
                   "at least " + scope + "_floor (" + detail::show(floor) + "), or inf for none",
                   detail::show(cap));
  }
}

}  // namespace

Program Cliquet::program() const {
  detail::check_life("resets", resets);
  check_bounds("local", local_floor, local_cap);
  check_bounds("global", global_floor, global_cap);

  ProgramBuilder path;
  std::vector<Symbol> returns = detail::growths(path, resets);
  for (Symbol& growth : returns) growth = clip(growth - 1, local_floor, local_cap);
  path.pay(clip(sum(returns), global_floor, global_cap), resets.back());
  return detail::finish(path, {.amount = 1});
}

}  // namespace heston_rg
