// A call with rights is several runs: each output has its own policy, which is searched for first.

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

  /// For the work that takes a part from one share of it to another.
  [[nodiscard]] Options options(std::size_t part, double from, double to) const;
  [[nodiscard]] double seconds() const { return request_->clock().seconds(); }

 private:
  const Request* request_;
  double count_;
  mutable double progress_{};  // It never falls, though the last part may be run several times.
};

/// Of a part.
inline constexpr double search_share = 0.5;

/// Its estimates are without their allowances, and have not been warned of yet.
struct PartRun : Outcome {
  std::vector<double> tols{};  ///< What was asked of them in all; infinite with paths.
  std::shared_ptr<const Valuation> valuation{};
};

/// Runs to what these allowances, one for each output, leave of the tolerances.
PartRun run_part(RunSetup setup, Scheduler& scheduler, const std::vector<double>& allowances);

/// Of an estimate of one number.
void widen(Estimate& estimate, double below, double above);

/// Sets `converged` by the intervals as they are now. If one is false and `shortfall` is empty, it
/// gets the cause: `limit`, if the run itself met its goal.
void judge(const Request& request, const PartRun& run, const Bracket& bracket,
           const std::string& limit, std::vector<Estimate>& estimates,
           std::optional<Shortfall>& shortfall);

/// Why a bracket leaves no room.
std::string cause_of(const Bracket& bracket);

}  // namespace heston_rg::detail
