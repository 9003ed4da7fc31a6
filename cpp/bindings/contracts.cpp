// Reads any contract without naming it: a Python class gives the name of its C++ struct, and its
// values in the order of that struct's fields.
#include <type_traits>

#include "fields.hpp"

namespace heston_rg::bindings {
namespace {

/// A choice comes as its index, and a list of one may come as a number.
template <class Field>
void read_field(py::handle value, Field& field) {
  if constexpr (std::is_enum_v<Field>) {
    field = static_cast<Field>(value.cast<int>());
  } else if constexpr (std::is_same_v<Field, decltype(Custom::payoff)>) {
    field = to_payoff(value);
  } else if constexpr (std::is_assignable_v<Field&, std::vector<double>>) {
    field = py::isinstance<py::float_>(value) ? Field(std::vector{value.cast<double>()})
                                              : value.cast<Field>();
  } else {
    field = value.cast<Field>();
  }
}

/// Calls visit with every field of a struct. Empty braces count them.
template <class Terms, class Visit>
void with_fields(Terms& terms, const Visit& visit) {
  if constexpr (requires { Terms{{}, {}, {}, {}, {}, {}, {}, {}, {}}; }) {
    auto& [a, b, c, d, e, f, g, h, i] = terms;
    visit(a, b, c, d, e, f, g, h, i);
  } else if constexpr (requires { Terms{{}, {}, {}, {}, {}, {}, {}, {}}; }) {
    auto& [a, b, c, d, e, f, g, h] = terms;
    visit(a, b, c, d, e, f, g, h);
  } else if constexpr (requires { Terms{{}, {}, {}, {}, {}, {}, {}}; }) {
    auto& [a, b, c, d, e, f, g] = terms;
    visit(a, b, c, d, e, f, g);
  } else if constexpr (requires { Terms{{}, {}, {}, {}, {}, {}}; }) {
    auto& [a, b, c, d, e, f] = terms;
    visit(a, b, c, d, e, f);
  } else if constexpr (requires { Terms{{}, {}, {}, {}, {}}; }) {
    auto& [a, b, c, d, e] = terms;
    visit(a, b, c, d, e);
  } else if constexpr (requires { Terms{{}, {}, {}, {}}; }) {
    auto& [a, b, c, d] = terms;
    visit(a, b, c, d);
  } else {
    auto& [a, b, c] = terms;
    visit(a, b, c);
  }
}

template <std::size_t Index = 0>
Contract read_contract(const std::string& name, const py::list& values) {
  if constexpr (Index == std::variant_size_v<Contract>) {
    throw py::type_error(name + " is not a contract");
  } else {
    using Terms = std::variant_alternative_t<Index, Contract>;
    if constexpr (std::is_aggregate_v<Terms>) {
      if (name == Terms::name) {
        Terms terms;
        std::size_t next = 0;
        with_fields(terms, [&](auto&... fields) { (read_field(values[next++], fields), ...); });
        return terms;
      }
    }
    return read_contract<Index + 1>(name, values);
  }
}

}  // namespace

Contract to_contract(py::handle contract) {
  const py::object terms = contract.attr("_terms")();
  if (py::isinstance<Program>(terms)) return terms.cast<Program>();
  return read_contract(tag(contract), terms);
}

std::vector<Contract> to_contracts(py::handle contracts) {
  std::vector<Contract> result;
  for (const py::handle contract : contracts) result.push_back(to_contract(contract));
  return result;
}

void register_contracts(py::module_& module) {
  module.def("validate_contract", [](py::handle contract) { validate(to_contract(contract)); });
}

}  // namespace heston_rg::bindings
