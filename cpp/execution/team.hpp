// The source of threads. A build has one of openmp_team.cpp and own_team.cpp.
#pragma once

#include <functional>
#include <optional>

namespace heston_rg::detail {

/// Runs `work`, which must not throw, on the calling thread and on at most `wanted` helpers. A
/// helper may never start, so the caller's own run must not return while any work is unclaimed.
void run_with_helpers(int wanted, const std::function<void()>& work);

/// The number that OMP_NUM_THREADS asks for, if it is set.
std::optional<int> threads_set_by_user();

/// The number of processors that the process may be scheduled on.
int usable_processors();

}  // namespace heston_rg::detail
