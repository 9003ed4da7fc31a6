// Work is counted in the cost model's nanoseconds, and not by the clock, so that a run makes the
// same choices on every machine.
#pragma once

namespace heston_rg::detail {

inline constexpr double work_per_second = 1e9;

/// Adds to the work that the calling thread has ordered, whichever threads do it.
void count_work(double work);
[[nodiscard]] double work_counted();

}  // namespace heston_rg::detail
