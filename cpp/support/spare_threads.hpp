// How many more threads the system will give, which only starting them can tell.
#pragma once

namespace heston_rg::detail {

/// Starts up to `wanted` threads at once, with the stacks of OpenMP's, and returns how many it got.
/// They have all ended by then.
int count_spare_threads(int wanted);

}  // namespace heston_rg::detail
