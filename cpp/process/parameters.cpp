#include "process/parameters.hpp"

#include <algorithm>
#include <charconv>
#include <optional>

namespace heston_rg::detail {
namespace {

std::string entry_name(const Handle& handle, std::size_t index) {
  if (handle.matrix_rows == 0) return handle.name + "[" + std::to_string(index) + "]";
  std::size_t row = 0;
  for (; index >= handle.matrix_rows - 1 - row; ++row) index -= handle.matrix_rows - 1 - row;
  return handle.name + "[" + std::to_string(row) + "," + std::to_string(row + 1 + index) + "]";
}

/// The index of the entry that a name ends in, such as "[2]", or for a matrix "[0,2]" or "[2, 0]".
/// It is empty if there is no such entry.
std::optional<std::size_t> entry_index(const Handle& handle, std::string brackets) {
  const auto number_after = [&](std::size_t mark) {
    std::size_t number = 0;
    std::from_chars(brackets.data() + mark + 1, brackets.data() + brackets.size(), number);
    return number;
  };
  if (handle.matrix_rows == 0) {
    const std::size_t index = number_after(0);
    const bool is_entry =
        index < handle.values.size() && handle.name + brackets == entry_name(handle, index);
    return is_entry ? std::optional(index) : std::nullopt;
  }
  std::erase(brackets, ' ');
  const std::size_t first = number_after(0);
  const std::size_t second = number_after(std::min(brackets.find(','), brackets.size() - 1));
  const std::size_t row = std::min(first, second);
  const std::size_t column = std::max(first, second);
  if (row == column || column >= handle.matrix_rows ||
      brackets !=
          std::string("[").append(std::to_string(first)) + "," + std::to_string(second) + "]")
    return std::nullopt;
  return row * handle.matrix_rows - row * (row + 1) / 2 + column - row - 1;
}

/// Finds a parameter or one entry of it. The caller may leave "jumps." out of its name.
Handle find_handle(const Handles& handles, const std::string& name) {
  const std::string whole = name.ends_with(']') ? name.substr(0, name.rfind('[')) : name;
  const std::string of_jumps = std::string(whole).insert(whole.rfind('.') + 1, "jumps.");
  const auto found = std::ranges::find_if(handles, [&](const Handle& handle) {
    return handle.name == whole || handle.name == of_jumps;
  });
  if (found != handles.end() && whole == name) return *found;
  if (found != handles.end() && found->is_list) {
    if (const auto index = entry_index(*found, name.substr(whole.size()))) {
      return {name, {found->values[*index]}, found->least_scale, found->most_scale};
    }
  }
  std::string names = R"("all")";
  for (const Handle& handle : handles) {
    if (handle.name.starts_with("assets[") && !handle.name.starts_with("assets[0]")) {
      if (handle.name == "assets[1].spot") names += ", the like for each further asset";
      continue;
    }
    names += ", " + handle.name;
    if (handle.is_list)
      names += ", " + entry_name(handle, 0) + " to " + entry_name(handle, handle.values.size() - 1);
  }
  refuse("each of params", "a parameter of this model (" + names + ")", "'" + name + "'");
}

}  // namespace

Handle list_handle(std::string name, std::vector<double>& numbers, double least, double most) {
  Handle handle{std::move(name), {}, least, most, true};
  for (double& value : numbers) handle.values.push_back(&value);
  return handle;
}

Handle handle_of(std::string name, double& value, double least, double most) {
  return {std::move(name), {&value}, least, most};
}

Handle handle_of(std::string name, Parameter& parameter, double least, double most) {
  auto* piecewise = std::get_if<Piecewise>(&parameter);
  return piecewise != nullptr
             ? list_handle(std::move(name), piecewise->values, least, most)
             : handle_of(std::move(name), std::get<double>(parameter), least, most);
}

void shift_parameters(const Handles& handles, const Input& input, double shift) {
  if (input.course) {
    std::size_t number = 0;
    for (const Handle& handle : handles) {
      for (double* value : handle.values) *value += input.course->change(number++, shift);
    }
    return;
  }
  for (std::size_t i = 0; i < input.names.size(); ++i) {
    for (double* value : find_handle(handles, input.names[i]).values)
      *value += shift * input.shares[i];
  }
}

double scale_of(const Handles& handles, const Input& input) {
  double inverse = 0;
  for (std::size_t i = 0; i < input.names.size(); ++i) {
    const Handle handle = find_handle(handles, input.names[i]);
    double least = HUGE_VAL;
    for (const double* value : handle.values) least = std::min(least, std::abs(*value));
    inverse += std::abs(input.shares[i]) /
               std::min(std::max(least, handle.least_scale), handle.most_scale);
  }
  return 1 / inverse;
}

std::vector<std::string> names_of(const Handles& handles) {
  std::vector<std::string> names;
  for (const Handle& handle : handles) {
    for (std::size_t i = 0; i < handle.values.size(); ++i)
      names.push_back(handle.is_list ? entry_name(handle, i) : handle.name);
  }
  return names;
}

std::vector<double> values_of(const Handles& handles) {
  std::vector<double> values;
  for (const Handle& handle : handles) {
    for (const double* value : handle.values) values.push_back(*value);
  }
  return values;
}

}  // namespace heston_rg::detail
