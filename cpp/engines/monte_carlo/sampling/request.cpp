#include "engines/monte_carlo/sampling/request.hpp"

#include <cmath>
#include <random>

#include "contracts/contract.hpp"
#include "execution/parallel.hpp"
#include "program/analysis/rights.hpp"
#include "random/source.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

/// Whether the payoff's slopes and jumps are unknown. Those of a built-in contract are known,
/// except for a variance swap: a squared return has no largest slope, and is infinite if a dividend
/// takes the spot to 0.
bool is_free_form(const Contract& contract) {
  return std::holds_alternative<Program>(contract) || std::holds_alternative<Custom>(contract) ||
         std::holds_alternative<VarianceSwap>(contract);
}

}  // namespace

void check_options(const Options& options) {
  if (options.tol && options.paths) {
    refuse("at most one of tol and paths", "given",
           "tol = " + show(*options.tol) + " and paths = " + std::to_string(*options.paths));
  }
  if (options.tol) check_between("tol", *options.tol, 1e-30, 1e30);
  if (options.paths && (*options.paths < 2 || *options.paths > limits::paths)) {
    refuse("paths", "between 2 and " + std::to_string(limits::paths),
           std::to_string(*options.paths));
  }
  const bool proper = options.confidence > 0 && options.confidence < 1;
  if (!proper) refuse("confidence", "above 0 and below 1", show(options.confidence));
  if (options.max_seconds) check_positive("max_seconds", *options.max_seconds, HUGE_VAL);
  heston_rg::validate(options.method);
}

std::uint64_t seed_or_fresh(std::optional<std::uint64_t> seed) {
  if (seed) return *seed;
  std::random_device device;
  return mix_seed({device(), device()}) >> 11U;  // A JSON number holds 53 bits exactly.
}

Request::Request(std::shared_ptr<const Process> process, const std::vector<Contract>& contracts,
                 const Options& options)
    : clock_(options.max_seconds),
      process_(std::move(process)),
      contracts_(&contracts),
      options_(&options),
      seed_(seed_or_fresh(options.seed)),
      threads_(thread_count(options.threads)),
      journal_(std::make_shared<Journal>(options, seed_)) {
  validate(contracts);
  check_options(options);
  const std::size_t assets = process_->asset_count();
  std::vector<Contract> programs;
  programs.reserve(contracts.size());
  for (const Contract& contract : contracts) {
    poll_interrupt();
    programs.emplace_back(program_of(contract, assets));
    is_free_form_.push_back(is_free_form(contract));
  }
  programs_ = std::make_shared<const std::vector<Contract>>(std::move(programs));
}

Request Request::part(Selection selection, const Options& options) const {
  Request result = *this;
  result.selection_ = std::move(selection);
  result.options_ = &options;
  result.clock_ = Clock(options.max_seconds);
  return result;
}

Request Request::alone(std::size_t contract, std::size_t output) const {
  Request result = *this;
  result.programs_ = std::make_shared<const std::vector<Contract>>(
      1, Access::program(one_output(Access::sheet(program(contract)), output)));
  result.is_free_form_ = {is_free_form_[contract]};
  result.is_alone_ = true;
  return result;
}

std::shared_ptr<const Valuation> Request::valuation(ValuationSpec spec) const {
  spec.selection = selection_;
  spec.is_free_form = is_free_form_;
  if (is_alone_) spec.selection.contracts.clear();
  return make_valuation(process_, *programs_, spec);
}

std::shared_ptr<const Simulation> Request::simulation(std::shared_ptr<const Valuation> valuation,
                                                      Method method, Tuning tuning) const {
  return std::make_shared<Simulation>(std::move(valuation), std::move(method), isa_,
                                      std::move(tuning));
}

std::string Request::asked() const {
  if (options_->paths) return "paths = " + std::to_string(*options_->paths);
  return options_->tol ? "tol = " + show(*options_->tol) : "the default tol";
}

void Request::warn(const std::string& message) const {
  if (options_->monitor.warn) options_->monitor.warn(message);
}

}  // namespace heston_rg::detail
