// The transform of a weighted sum of log spots under the true model.
#pragma once

#include <optional>

#include "process/log_sum.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {

/// The result owns all it needs. Where the Riccati equation has no closed form, it is solved to
/// an error in E[D exp(z Z)] / E[D exp(Re z Z)] of about `accuracy`.
LogTransform model_transform(const SquareRootModel& model, const LogSum& sum,
                             double accuracy = 1e-9);

/// Empty if the transform has no revivals. They apply to a scheme's transform too, since a scheme
/// draws its jumps exactly.
std::optional<Revivals> jump_revivals(const SquareRootModel& model, const LogSum& sum);

}  // namespace heston_rg::detail
