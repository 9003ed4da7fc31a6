// The source of threads. A build has one of openmp_team.cpp and own_team.cpp.
#pragma once

#include <functional>
#include <optional>

namespace heston_rg::detail {

/// Runs work, which must not throw, on the calling thread and on at most `wanted` helpers. Once the
/// caller's own turn returns, no work may be left for a helper that has yet to begin.
void run_with_helpers(int wanted, const std::function<void()>& work);

/// By OMP_NUM_THREADS.
std::optional<int> threads_set_by_user();

/// Those that the process may be scheduled on.
int usable_processors();

}  // namespace heston_rg::detail
