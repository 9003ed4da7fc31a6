// A model of what a path costs. The library compares methods by it instead of by the clock, so that
// a seed gives the same result on every machine.
#pragma once

namespace heston_rg::detail {

struct TermSetup;

/// Nanoseconds per path on the reference machine.
double path_cost(const TermSetup& setup);

}  // namespace heston_rg::detail
