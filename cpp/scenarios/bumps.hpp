// The inputs of a price that can be differentiated, by name.
#pragma once

#include <string>

#include "engine/portfolio.hpp"

namespace heston_rg::detail {

/// The model with one input shifted. Throws std::invalid_argument if that leaves its range.
Scenario bumped(const Model& model, const std::string& input, double shift);

/// Such a bump leaves the random part of the log spot as it is.
bool moves_carry_only(const std::string& input);

/// A change of the model parameter that matters about as much as the price itself. Refuses a name
/// that the model does not have.
double parameter_scale(const Model& model, const std::string& name, double horizon);

}  // namespace heston_rg::detail
