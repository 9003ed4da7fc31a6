#include <algorithm>

#include "contracts/clauses.hpp"

namespace heston_rg {

Program Basket::program() const {
  detail::check_count("strike", strike.size(), 1, limits::strikes);
  detail::check_amounts("strike", strike, -detail::max_amount);
  detail::check_maturity("maturity", maturity);
  detail::check_count("weights", weights.size(), 1, limits::assets);
  detail::check_amounts("weights", weights, -detail::max_amount);
  if (std::ranges::all_of(weights, [](double weight) { return weight == 0; })) {
    detail::refuse("weights", "other than 0 for some asset", "only zeros");
  }
  ProgramBuilder path;
  std::vector<Symbol> parts;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0) parts.push_back(weights[i] * path.spot(maturity, i));
  }
  path.pay(detail::vanillas(kind, sum(parts), strike), maturity);
  return path.finish();
}

}  // namespace heston_rg
