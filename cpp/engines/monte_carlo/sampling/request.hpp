// The checked arguments of one call of price or greeks.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "accuracy/journal.hpp"
#include "engines/monte_carlo/walk/simulation.hpp"
#include "engines/monte_carlo/walk/valuation_spec.hpp"
#include "execution/interrupt.hpp"
#include "heston_rg/heston_rg.hpp"

namespace heston_rg::detail {

class Request {
 public:
  /// Checks every argument. The contracts and the options must outlive the request.
  Request(std::shared_ptr<const Process> process, const std::vector<Contract>& contracts,
          const Options& options);

  /// The same call restricted to some of its contracts, with a clock that starts now. The options
  /// must outlive the result.
  [[nodiscard]] Request part(Selection selection, const Options& options) const;
  /// The same call restricted to one output of a contract with early exercise. The formulas of the
  /// other outputs are dropped, so that the total work stays linear in the number of strikes.
  [[nodiscard]] Request alone(std::size_t contract, std::size_t output) const;

  [[nodiscard]] const std::vector<Contract>& contracts() const { return *contracts_; }
  [[nodiscard]] const Program& program(std::size_t contract) const {
    return std::get<Program>((*programs_)[is_alone_ ? 0 : contract]);
  }
  [[nodiscard]] const Selection& selection() const { return selection_; }
  [[nodiscard]] const Process& process() const { return *process_; }
  [[nodiscard]] const std::shared_ptr<const Process>& shared_process() const { return process_; }
  [[nodiscard]] const Options& options() const { return *options_; }
  [[nodiscard]] std::uint64_t seed() const { return seed_; }
  [[nodiscard]] int threads() const { return threads_; }
  [[nodiscard]] const Clock& clock() const { return clock_; }
  /// The record of the accuracy loop's steps, which all parts of a call share.
  [[nodiscard]] Journal& journal() const { return *journal_; }

  [[nodiscard]] std::shared_ptr<const Valuation> valuation(ValuationSpec spec) const;
  [[nodiscard]] std::shared_ptr<const Simulation> simulation(
      std::shared_ptr<const Valuation> valuation, Method method, Tuning tuning = {}) const;

  /// What the caller asked for, as a message names it: "tol = 0.01".
  [[nodiscard]] std::string asked() const;
  void warn(const std::string& message) const;

 private:
  Clock clock_;
  std::shared_ptr<const Process> process_;
  const std::vector<Contract>* contracts_;
  std::shared_ptr<const std::vector<Contract>> programs_;  // One for each contract.
  std::vector<bool> is_free_form_;
  bool is_alone_{};
  const Options* options_;
  Selection selection_;
  std::string isa_ = instruction_set();
  std::uint64_t seed_;
  int threads_;
  std::shared_ptr<Journal> journal_;
};

/// Refuses a bad tol, paths, confidence, max_seconds or method.
void check_options(const Options& options);

/// The caller's seed, or a fresh one.
std::uint64_t seed_or_fresh(std::optional<std::uint64_t> seed);

}  // namespace heston_rg::detail
