#include "contracts/clauses.hpp"

namespace heston_rg {

Program Rainbow::program(std::size_t assets) const {
  detail::check_option(*this);
  detail::check_initial(initial);
  if (initial.size() != 1 && initial.size() != assets) {
    detail::refuse(
        "initial",
        "a number, or one level for each of the model's assets (" + std::to_string(assets) + ")",
        std::to_string(initial.size()) + " levels");
  }
  ProgramBuilder path;
  std::vector<Symbol> performances;
  performances.reserve(assets);
  for (std::size_t i = 0; i < assets; ++i) {
    performances.push_back(path.spot(maturity, i) / initial[initial.size() == 1 ? 0 : i]);
  }
  const Symbol extreme = of == Of::worst ? minimum(performances) : maximum(performances);
  path.pay(detail::vanillas(kind, extreme, strike), maturity);
  return path.finish();
}

}  // namespace heston_rg
