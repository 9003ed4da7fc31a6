// The error of the sum of exponentials that is simulated in place of a rough kernel.
#pragma once

#include "accuracy/error_source.hpp"
#include "engines/monte_carlo/errors/run.hpp"

namespace heston_rg::detail {

/// Each of its refinements adds one node.
std::unique_ptr<ErrorSource> kernel_error_source(Run& run);

RunSetup with_nodes(RunSetup setup, int nodes);

/// Per output, a bound on how far its value on the grid n moves from one setup to another. Each
/// value is estimated to these standard errors, before this share of max_seconds has passed.
std::vector<double> changes_between(const RunSetup& first, const RunSetup& second,
                                    Scheduler& scheduler, int n, const std::vector<double>& errors,
                                    double time_share);

}  // namespace heston_rg::detail
