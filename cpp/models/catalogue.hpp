// From the public structs of the models to their processes.
#pragma once

#include "heston_rg/heston_rg.hpp"
#include "process/process.hpp"

namespace heston_rg::detail {

/// Refuses a model that is out of range, and warns if its correlations had to be repaired.
std::shared_ptr<const Process> make_process(const AnyModel& model, const Monitor& monitor = {});

}  // namespace heston_rg::detail
