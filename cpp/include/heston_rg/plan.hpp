// What a call did to reach its accuracy.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "heston_rg/method.hpp"

namespace heston_rg {

/// One refinement of one source of error.
struct PlanStep {
  /// A simulation is one run, but with early exercise each rule and each price is one. On a grid
  /// each strike is a run, and its derivatives in parameters are another.
  int run{};
  std::string source{};  ///< Such as "measured time step" or "sampling".
  std::vector<std::pair<std::string, double>> choices{};  ///< Such as n, or the paths to add.
  double work{};  ///< In modelled nanoseconds, which are the same on every machine.
};

/// Give it back as Options::plan to take the same steps again, under this model or a nearby one.
struct Plan {
  std::optional<double> tol{};  ///< This and the next three are what the caller asked for.
  std::optional<std::int64_t> paths{};
  Method method{};
  double confidence = 0.95;
  std::uint64_t seed{};
  bool is_cut_short{};  ///< True if max_seconds ended the call early. It cannot be replayed then.
  std::vector<PlanStep> steps{};
  double work{};  ///< The work of the whole call, including the pilots before the first step.
  std::vector<Engine> engines{};  ///< The one that priced each contract.
};

/// One line for each step.
std::string to_string(const Plan& plan);

}  // namespace heston_rg
