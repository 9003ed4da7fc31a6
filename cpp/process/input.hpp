// What a price can be differentiated by.
#pragma once

#include <compare>
#include <string>
#include <vector>

namespace heston_rg::detail {

/// The input is "spot", "rate", "volatility", "time", or the name of one of the model's parameters.
/// Several parameters may move together, each by its share of a shift.
struct Input {
  std::vector<std::string> names{};
  std::vector<double> shares{1.0};
  std::size_t asset{};  ///< The asset whose "spot" or "volatility" is meant.

  [[nodiscard]] bool is(const std::string& name) const {
    return names.size() == 1 && names[0] == name;
  }
  auto operator<=>(const Input&) const = default;
};

/// Whether the input moves only the spot, the curves or the dividends, and no volatility.
bool moves_carry_only(const Input& input);
bool moves_cash_dividends(const Input& input);

}  // namespace heston_rg::detail
