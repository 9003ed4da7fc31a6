#include "models/rough/process.hpp"

#include <numeric>

#include "heston_rg/limits.hpp"
#include "models/heston/checks.hpp"
#include "models/heston/parameters.hpp"
#include "models/rough/kernel_error.hpp"
#include "models/rough/kernel_fit.hpp"
#include "models/rough/kernel_source.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

const KernelFit* RoughProcess::kernel_fit() const {
  return coefficients()->factors[0].hurst ? this : nullptr;
}

Handles RoughProcess::handles(AnyModel& copy, Scales scales) const {
  auto& model = std::get<RoughHeston>(copy);
  Handles all{handle_of("spot", model.spot, 0)};
  add_factor(model, "", scales, all);
  if (kernel_fit() != nullptr) all.push_back(handle_of("hurst", *model.hurst, 0.2, 0.2));
  if (model.kernel) {
    all.push_back(list_handle("kernel.nodes", model.kernel->nodes, 1 / scales.horizon));
    all.push_back(list_handle("kernel.weights", model.kernel->weights, 0));
  }
  add_market(model, scales, all);
  return all;
}

std::shared_ptr<const Process> RoughProcess::with_parameters(AnyModel moved) const {
  Checks checks;
  const auto& model = std::get<RoughHeston>(moved);
  // At H = 1/2 there is no kernel, so a bump to that value could not share its draws.
  if (kernel_fit() != nullptr && model.hurst == 0.5) return nullptr;
  return process_of(checks, model);
}

std::shared_ptr<const Process> RoughProcess::with_coefficients(SquareRootModel moved) const {
  return std::make_shared<RoughProcess>(parameters(),
                                        std::make_shared<const SquareRootModel>(std::move(moved)));
}

std::shared_ptr<const Process> RoughProcess::with_nodes(int nodes, double horizon,
                                                        double sigma_share) const {
  SquareRootModel fitted = *coefficients();
  SquareRoot& factor = fitted.factors[0];
  factor.pieces[0].sigma *= sigma_share;
  factor.kernel = fit_kernel(*factor.hurst, horizon, nodes);
  return with_coefficients(std::move(fitted));
}

int RoughProcess::nodes_for(const Valuation& valuation, double error) const {
  return nodes_for_puts(valuation, error);
}

std::unique_ptr<ErrorSource> RoughProcess::error_source(Run& run) const {
  return kernel_error_source(run);
}

void check(Checks& checks, const Kernel& kernel) {
  checks.count("nodes", kernel.nodes.size(), 1, limits::kernel_nodes);
  checks.length("weights", kernel.weights.size(), kernel.nodes.size(), "one for each of nodes");
  checks.each_between("nodes", kernel.nodes, 0, 1e12);
  checks.each_between("weights", kernel.weights, 0, 1e6);
  checks.between("the sum of weights",
                 std::accumulate(kernel.weights.begin(), kernel.weights.end(), 0.0), 1e-6, 1e7);
}

std::shared_ptr<const Process> process_of(Checks& checks, const RoughHeston& model) {
  const Factor variance{model.v0, model.kappa, model.theta, model.sigma, model.rho};
  check_market(checks, model.spot, model.rate, model.dividend, model.cash_dividends);
  check(checks, variance);
  if (model.hurst.has_value() == model.kernel.has_value()) {
    checks.refuse("exactly one of hurst and kernel", "given", model.hurst ? "both" : "neither");
  }
  if (model.hurst) checks.positive("hurst", *model.hurst, 0.5);
  if (model.kernel) check(checks, *model.kernel);
  if (!checks.passed()) return nullptr;

  SquareRoot factor = square_root(variance);
  factor.kernel = model.kernel;
  if (model.hurst && *model.hurst < 0.5) factor.hurst = model.hurst;
  return std::make_shared<RoughProcess>(
      std::make_shared<const AnyModel>(model),
      std::make_shared<const SquareRootModel>(
          SquareRootModel{market_of(model), {factor}, random_rate_of(model.rate)}));
}

}  // namespace heston_rg::detail
