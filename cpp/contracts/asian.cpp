#include <cmath>

#include "contracts/clauses.hpp"

namespace heston_rg {

Program Asian::program() const {
  detail::check_option(*this);
  detail::check_count("past_fixings", past_fixings.size(), 0, limits::dates);
  detail::check_amounts("past_fixings", past_fixings, detail::min_amount);
  if (!fixings && !past_fixings.empty()) {
    detail::refuse("fixings",
                   "a list of the remaining dates, empty if none, when past_fixings are given",
                   "a continuous average");
  }
  detail::check_schedule("fixings", fixings, maturity, past_fixings.empty() ? 1 : 0);

  ProgramBuilder path;
  const bool geometric = average == Average::geometric;
  Symbol mean;
  if (fixings) {
    double past = 0;
    for (const double price : past_fixings) past += geometric ? std::log(price) : price;
    std::vector<Symbol> terms = path.spots(*fixings);
    for (Symbol& term : terms) term = geometric ? log(term) : term;
    mean = (sum(terms) + past) / static_cast<double>(terms.size() + past_fixings.size());
    if (geometric) mean = exp(mean);
  } else {
    mean = geometric ? path.geometric_average(0, maturity) : path.average(0, maturity);
  }
  path.pay(detail::vanillas(kind, mean, strike), maturity);
  return detail::finish(path, detail::one_spot);
}

}  // namespace heston_rg
