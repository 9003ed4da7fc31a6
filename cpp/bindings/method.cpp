#include <algorithm>
#include <functional>

#include "fields.hpp"

namespace heston_rg::bindings {
namespace {

using namespace py::literals;

template <class Enum>
std::optional<Enum> optional_choice(py::handle object, const char* name) {
  if (object.attr(name).is_none()) return std::nullopt;
  return choice<Enum>(object, name);
}

template <class Enum>
py::object optional_name(const std::optional<Enum>& value) {
  if (!value) return py::none();
  return py::str(name_of(*value));
}

std::vector<Scheme> to_schemes(const py::object& value) {
  if (value.is_none()) return {};
  if (py::isinstance<py::str>(value)) return {named<Scheme>(value.cast<std::string>())};
  std::vector<Scheme> schemes;
  for (const py::handle name : value) schemes.push_back(named<Scheme>(name.cast<std::string>()));
  return schemes;
}

/// Returns a single name if every factor has the same scheme.
py::object from_schemes(const std::vector<Scheme>& schemes) {
  if (schemes.empty()) return py::none();
  if (std::ranges::adjacent_find(schemes, std::not_equal_to{}) == schemes.end()) {
    return py::str(name_of(schemes.front()));
  }
  py::list each;
  for (const Scheme scheme : schemes) each.append(name_of(scheme));
  return py::tuple(each);
}

}  // namespace

Method to_method(py::handle method) {
  if (method.is_none()) return {};
  return {.nu = field<std::optional<int>>(method, "nu"),
          .n = field<std::optional<int>>(method, "n"),
          .scheme = to_schemes(method.attr("scheme")),
          .coupling = optional_choice<Coupling>(method, "coupling"),
          .composition = choice<Composition>(method, "composition"),
          .quadrature = optional_choice<Quadrature>(method, "quadrature"),
          .sampler = optional_choice<Sampler>(method, "sampler"),
          .variance_reduction = field<bool>(method, "variance_reduction"),
          .control_means = optional_choice<ControlMeans>(method, "control_means"),
          .kernel_nodes = field<int>(method, "kernel_nodes"),
          .levels = field<int>(method, "levels")};
}

py::dict from_method(const Method& method) {
  return py::dict("nu"_a = method.nu, "n"_a = method.n, "scheme"_a = from_schemes(method.scheme),
                  "coupling"_a = optional_name(method.coupling),
                  "composition"_a = name_of(method.composition),
                  "quadrature"_a = optional_name(method.quadrature),
                  "sampler"_a = optional_name(method.sampler),
                  "variance_reduction"_a = method.variance_reduction,
                  "control_means"_a = optional_name(method.control_means),
                  "kernel_nodes"_a = method.kernel_nodes, "levels"_a = method.levels);
}

void register_method(py::module_& module) {
  module.def("validate_method", [](py::handle method) { validate(to_method(method)); });
}

}  // namespace heston_rg::bindings
