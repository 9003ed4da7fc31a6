// The inputs of a price that can be differentiated, by name.
#pragma once

#include <string>
#include <vector>

#include "engine/portfolio.hpp"

namespace heston_rg::detail {

/// Of the log spot: the scale for a model that has next to no variance.
inline constexpr double least_move = 1e-4;

/// "volatility", "time", or a number of the model; or several of those numbers, each of which moves
/// by its share of a shift.
struct Input {
  std::vector<std::string> names{};
  std::vector<double> shares{1.0};
  std::size_t asset{};  ///< Whose "spot" or "volatility".

  [[nodiscard]] bool is(const std::string& name) const {
    return names.size() == 1 && names[0] == name;
  }
  auto operator<=>(const Input&) const = default;
};

/// The model with one input shifted. Throws std::invalid_argument if that leaves its range.
Scenario bumped(const AnyModel& model, const Input& input, double shift);

/// Such a bump leaves the random part of the log spot as it is.
bool moves_carry_only(const Input& input);
bool moves_cash_dividends(const Input& input);

/// A shift that matters about as much as the price itself. Refuses a name that the model does not
/// have.
double parameter_scale(const AnyModel& model, const Input& input, const Dynamics& dynamics,
                       double horizon);
double rate_scale(const Dynamics& dynamics, double horizon);

/// With "all" replaced by a name for each number of the model.
std::vector<std::string> expanded_names(const AnyModel& model,
                                        const std::vector<std::string>& params);

}  // namespace heston_rg::detail
