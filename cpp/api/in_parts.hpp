// A call with early exercise is split into parts, one for each output. A part first searches for
// its exercise policy, and then simulates under it.

#pragma once

#include <optional>
#include <string>
#include <vector>

#include "api/warnings.hpp"
#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/monte_carlo/exercise/search.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"

namespace heston_rg::detail {

bool has_rights(const Contract& contract);

/// Shares a call's time and progress among its parts.
class Parts {
 public:
  Parts(const Request& request, std::size_t count)
      : request_(&request), count_(static_cast<double>(count)) {}

  /// Options for the work between the shares `from` and `to` of one part, with its own max_seconds
  /// and progress callback.
  [[nodiscard]] Options options(std::size_t part, double from, double to) const;
  [[nodiscard]] double seconds() const { return request_->clock().seconds(); }

 private:
  const Request* request_;
  double count_;
  mutable double progress_{};  // It never falls, though the last part may be run several times.
};

/// The share of a part's time that goes to the search for its policy.
inline constexpr double search_share = 0.5;

/// The outcome of one part. run_part leaves it to the caller to add the allowances and to warn.
struct PartRun : Outcome {
  std::vector<double> tols{};  ///< The tolerances, allowances included; infinite with paths.
  std::shared_ptr<const Valuation> valuation{};
};

/// Simulates to each output's tolerance less its allowance.
PartRun run_part(RunSetup setup, Scheduler& scheduler, const std::vector<double>& allowances);

/// Widens the interval of an estimate that has a single entry.
void widen(Estimate& estimate, double below, double above);

/// Sets each `converged` from its final interval. If one is false and `shortfall` is empty, records
/// the cause there, which is `limit` if the run itself met its goal.
void judge(const Request& request, const PartRun& run, const Bracket& bracket,
           const std::string& limit, std::vector<Estimate>& estimates,
           std::optional<Shortfall>& shortfall);

/// Names, for a warning, the part of the bracket that keeps the interval above the tolerance.
std::string cause_of(const Bracket& bracket);

}  // namespace heston_rg::detail
