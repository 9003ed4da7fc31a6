// Derivatives of a price, through the same terms as the price itself.
#pragma once

#include <vector>

#include "heston_rg/heston_rg.hpp"
#include "scenarios/bumps.hpp"

namespace heston_rg::detail {

/// One estimate for each input, which may move several of the model's parameters at once.
std::vector<Estimate> derivatives_by(const AnyModel& model, const Contract& contract,
                                     const std::vector<Input>& inputs, const Options& options);

}  // namespace heston_rg::detail
