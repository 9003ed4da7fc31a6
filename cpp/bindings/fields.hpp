// Reads the fields of the Python classes, and names the values of each enumeration.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <array>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "bindings.hpp"

namespace heston_rg::bindings {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

inline std::span<const double> entries(const Array& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
T field(py::handle object, const char* name) {
  return object.attr(name).cast<T>();
}

inline double number(py::handle object, const char* name) { return field<double>(object, name); }

/// Reads a tuple of floats, or a float as a list of one.
inline std::vector<double> numbers(py::handle object, const char* name) {
  const py::object value = object.attr(name);
  if (py::isinstance<py::float_>(value)) return {value.cast<double>()};
  return value.cast<std::vector<double>>();
}

/// The same, or nothing for None, which in a schedule stands for continuous observation.
inline std::optional<std::vector<double>> optional_numbers(py::handle object, const char* name) {
  if (object.attr(name).is_none()) return std::nullopt;
  return numbers(object, name);
}

/// The name of the library's class that the object is, or derives from.
inline std::string tag(py::handle object) { return field<std::string>(object, "_tag"); }

// Each list is in the order of its enumeration.
constexpr auto names(Scheme) { return std::array{"nv", "exact", "matched"}; }
constexpr auto names(Coupling) { return std::array{"standard", "weighted", "one_step"}; }
constexpr auto names(Composition) { return std::array{"strang", "bernoulli"}; }
constexpr auto names(Quadrature) { return std::array{"tanh", "trapezoid", "drawn"}; }
constexpr auto names(Sampler) { return std::array{"mt19937", "sobol", "latin"}; }
constexpr auto names(ControlMeans) { return std::array{"scheme", "model"}; }
constexpr auto names(Kind) { return std::array{"call", "put"}; }
constexpr auto names(Average) { return std::array{"arithmetic", "geometric"}; }
constexpr auto names(Pays) { return std::array{"cash", "asset"}; }
constexpr auto names(BarrierStyle) {
  return std::array{"up-and-out", "up-and-in", "down-and-out", "down-and-in"};
}
constexpr auto names(Knock) { return std::array{"out", "in"}; }
constexpr auto names(Exercise) { return std::array{"european", "american"}; }
constexpr auto names(Differentiation) { return std::array{"adjoint", "bump", "grid"}; }
constexpr auto names(Engine) { return std::array{"monte_carlo", "pde", "fourier", "auto"}; }
constexpr auto names(Of) { return std::array{"worst", "best"}; }

template <class Enum>
const char* name_of(Enum value) {
  return names(value).at(static_cast<std::size_t>(value));
}

template <class Enum>
Enum named(std::string_view name) {
  constexpr auto all = names(Enum{});
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (name == all[i]) return static_cast<Enum>(i);
  }
  throw std::invalid_argument("unknown choice '" + std::string(name) + "'");
}

template <class Enum>
Enum choice(py::handle object, const char* name) {
  return named<Enum>(field<std::string>(object, name));
}

}  // namespace heston_rg::bindings
