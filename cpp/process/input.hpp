// What a price can be differentiated by.
#pragma once

#include <compare>
#include <functional>
#include <memory>
#include <string>
#include <tuple>
#include <vector>

namespace heston_rg::detail {

/// A parabola through a model's numbers, in the order of Process::numbers.
struct Course {
  std::string like{};  ///< The input whose units and scale it has.
  double reach{};      ///< The longest shift at which it holds.
  std::vector<double> slopes{};
  std::vector<double> bends{};

  [[nodiscard]] double change(std::size_t number, double shift) const {
    return shift * (slopes[number] + shift / 2 * bends[number]);
  }
};

/// The share by which an input scales the amounts that are decided on a date and paid on another.
using FlowWeights = std::function<double(double date, double paid)>;

/// The input is "spot", "rate", "volatility", "time", or the name of one of the model's parameters.
/// Several parameters may move together, each by its share of a shift, or all along a course.
struct Input {
  std::vector<std::string> names{};
  std::vector<double> shares{1.0};
  std::size_t asset{};                     ///< The asset whose "spot" or "volatility" is meant.
  std::shared_ptr<const Course> course{};  ///< Its name tells it from other courses.
  /// It moves the contract and not the model, so the derivative is a weighted sum of the present
  /// values of its flows. Only a grid takes it.
  FlowWeights flows{};

  [[nodiscard]] bool is(const std::string& name) const {
    return names.size() == 1 && names[0] == name;
  }
  /// Whether it is that input, or a course in the same units.
  [[nodiscard]] bool is_like(const std::string& name) const {
    return course ? course->like == name : is(name);
  }
  auto operator<=>(const Input& other) const {
    return std::tie(names, shares, asset) <=> std::tie(other.names, other.shares, other.asset);
  }
  bool operator==(const Input& other) const { return std::is_eq(*this <=> other); }
};

/// Whether the input moves only the spot, the curves or the dividends, and no volatility.
bool moves_carry_only(const Input& input);
bool moves_cash_dividends(const Input& input);

}  // namespace heston_rg::detail
