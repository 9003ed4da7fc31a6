// A call with rights is several runs: each output has its own policy, which is searched for first.

#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "execution/scheduler.hpp"
#include "exercise/search.hpp"
#include "planning/pilot_setup.hpp"

namespace heston_rg::detail {

bool has_rights(const Contract& contract);

/// Shares a call's time and progress among its parts.
class Parts {
 public:
  Parts(const Request& request, std::size_t count)
      : request_(&request), count_(static_cast<double>(count)) {}

  /// For the work that takes a part from one share of it to another.
  [[nodiscard]] Options options(std::size_t part, double from, double to) const;
  [[nodiscard]] double seconds() const;

 private:
  const Request* request_;
  double count_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Of a part.
inline constexpr double search_share = 0.5;

struct PartRun {
  std::vector<Estimate> estimates{};  ///< Without their allowances, and not yet warned of.
  std::vector<double> tols{};         ///< What was asked of them in all; infinite with paths.
  std::shared_ptr<const Portfolio> portfolio{};
  bool late{};
  bool bias_confirmed{};
};

/// Runs to what these allowances, one for each output, leave of the tolerances.
PartRun run_part(PilotSetup setup, Scheduler& scheduler, const std::vector<double>& allowances);

/// Of an estimate of one number.
void widen(Estimate& estimate, double below, double above);

/// Sets `converged` by the intervals as they are now, and warns. `limit` is the cause, if the run
/// itself met its goal.
void judge(const Request& request, const PartRun& run, const Bracket& bracket,
           const std::string& limit, std::vector<Estimate>& estimates);

/// Why a bracket leaves no room.
std::string cause_of(const Bracket& bracket);

}  // namespace heston_rg::detail
