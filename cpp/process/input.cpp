#include "process/input.hpp"

#include <algorithm>
#include <string_view>

namespace heston_rg::detail {

bool moves_carry_only(const Input& input) {
  return std::ranges::all_of(input.names, [](std::string_view name) {
    if (name.starts_with("assets[")) name.remove_prefix(name.find('.') + 1);
    return name == "spot" || name == "rate" || name.starts_with("rate[") ||
           name.starts_with("dividend") || name.starts_with("cash_dividends");
  });
}

bool moves_cash_dividends(const Input& input) {
  return std::ranges::any_of(input.names, [](const std::string& name) {
    return name.find("cash_dividends") != std::string::npos;
  });
}

}  // namespace heston_rg::detail
