// How far a team may grow, which only starting threads can tell.
#pragma once

#include <chrono>
#include <cstddef>

namespace heston_rg::detail {

using GrowthClock = std::chrono::steady_clock;

/// A failed trial exhausts the process for a moment, so it is not repeated soon.
inline constexpr auto pause_after_shortage = std::chrono::seconds(10);

/// Between `present` and `wanted`. It tries threads with stacks of this size, and ends them again.
int affordable_helpers(int present, int wanted, std::size_t stack_size);

/// Makes the storage of the calling thread's exceptions before the work takes any memory: glibc
/// makes a thread's storage at its first use, and ends the process if it cannot.
void reserve_exception_storage();

}  // namespace heston_rg::detail
