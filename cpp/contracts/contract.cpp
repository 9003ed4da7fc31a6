#include "contracts/contract.hpp"

#include <type_traits>

namespace heston_rg {

Program detail::program_of(const Contract& contract) {
  const auto program = []<class Terms>(const Terms& terms) -> Program {
    if constexpr (std::is_same_v<Terms, Program>) {
      return terms;
    } else {
      return terms.program();
    }
  };
  return std::visit(program, contract);
}

void validate(const Contract& contract) { detail::program_of(contract); }

}  // namespace heston_rg
