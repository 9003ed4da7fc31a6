// How many helper threads the system can give, which only starting them can tell.
#pragma once

#include <chrono>
#include <cstddef>

namespace heston_rg::detail {

using GrowthClock = std::chrono::steady_clock;

/// A failed trial briefly uses up the process's threads or memory, so it is not repeated soon.
inline constexpr auto pause_after_shortage = std::chrono::seconds(10);

/// The number of helpers, between `present` and `wanted`, that a team can afford. It starts trial
/// threads with stacks of this size, and ends them again.
int affordable_helpers(int present, int wanted, std::size_t stack_size);

/// Allocates the calling thread's storage for exceptions before the work takes any memory. glibc
/// allocates it at its first use, and ends the process if it cannot.
void reserve_exception_storage();

}  // namespace heston_rg::detail
