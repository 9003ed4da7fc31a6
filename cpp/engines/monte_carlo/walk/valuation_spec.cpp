#include "engines/monte_carlo/walk/valuation_spec.hpp"

#include <algorithm>

#include "contracts/contract.hpp"
#include "execution/interrupt.hpp"
#include "heston_rg/limits.hpp"
#include "process/capabilities.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {

std::shared_ptr<const Valuation> make_valuation(const std::shared_ptr<const Process>& process,
                                                const std::vector<Contract>& contracts,
                                                const ValuationSpec& spec) {
  Problem problem{.contracts = &contracts,
                  .variants = {{process}},
                  .selection = spec.selection,
                  .tails = spec.tails,
                  .is_free_form = spec.is_free_form};
  if (!spec.derivatives.empty()) add_derivatives(spec.derivatives, problem);
  if (process->kernel_fit() != nullptr) {
    const Valuation plain(
        {.contracts = &contracts, .variants = {{process}}, .selection = spec.selection}, {});
    const auto set_kernel = [&](ModelVariant& variant) {
      variant.process = variant.process->kernel_fit()->with_nodes(
          spec.kernel_nodes, plain.horizon(), spec.sigma_share);
    };
    std::ranges::for_each(problem.variants, set_kernel);
    for (Direction& direction : problem.directions) {
      for (Direction::Point& point : direction.points) set_kernel(point.variant);
    }
  }
  Reduction reduction = spec.reduction;
  if (!spec.derivatives.empty()) reduction.branches = reduction.conditioning;
  reduction.weighs_paths = !spec.tails.empty();
  return std::make_shared<Valuation>(std::move(problem), reduction);
}

void validate(const std::vector<Contract>& contracts) {
  check_count("contract", contracts.size(), 1, limits::strikes);
  std::size_t strikes = 0;
  for (const Contract& contract : contracts) {
    poll_interrupt();
    strikes += program_of(contract).outputs();
  }
  if (strikes > limits::strikes) {
    refuse("the number of strikes, over all contracts",
           "at most " + std::to_string(limits::strikes), std::to_string(strikes));
  }
}

}  // namespace heston_rg::detail
