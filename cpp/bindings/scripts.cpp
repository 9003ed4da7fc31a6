// The draft of a program that Python's Script traces into. A symbol there is an array of node
// numbers.
#include <pybind11/numpy.h>

#include <algorithm>
#include <map>

#include "fields.hpp"
#include "program/term_sheet.hpp"
#include "support/check.hpp"
#include "support/immortal.hpp"

namespace heston_rg::bindings {
namespace {

using detail::Draft;
using detail::NodeId;
using detail::Op;

const std::map<std::string, Op>& operations() {
  static const auto& by_name =
      *detail::immortal(std::map<std::string, Op>{{"spot", Op::spot},
                                                  {"variance", Op::variance},
                                                  {"lowest", Op::lowest},
                                                  {"highest", Op::highest},
                                                  {"average", Op::average},
                                                  {"realised_variance", Op::realised_variance},
                                                  {"log_average", Op::log_average},
                                                  {"touch", Op::touch},
                                                  {"add", Op::add},
                                                  {"subtract", Op::subtract},
                                                  {"multiply", Op::multiply},
                                                  {"divide", Op::divide},
                                                  {"maximum", Op::maximum},
                                                  {"minimum", Op::minimum},
                                                  {"exp", Op::exp},
                                                  {"log", Op::log},
                                                  {"sqrt", Op::sqrt},
                                                  {"abs", Op::abs},
                                                  {"less", Op::less},
                                                  {"less_equal", Op::less_equal},
                                                  {"equal", Op::equal},
                                                  {"both", Op::both},
                                                  {"either", Op::either},
                                                  {"negate", Op::negate},
                                                  {"where", Op::where},
                                                  {"alternate", Op::alternate}});
  return by_name;
}

using Nodes = py::array_t<NodeId, py::array::c_style | py::array::forcecast>;

Nodes fold_rows(Draft& draft, const std::string& name, const Nodes& table) {
  const Op op = operations().at(name);
  Nodes totals(table.shape(0));
  for (py::ssize_t row = 0; row < table.shape(0); ++row) {
    const NodeId* first = table.data() + row * table.shape(1);
    totals.mutable_at(row) = draft.fold(op, {first, first + table.shape(1)});
  }
  return totals;
}

std::string name_of_operation(Op op) {
  const auto found =
      std::ranges::find(operations(), op, [](const auto& entry) { return entry.second; });
  if (found == operations().end()) throw py::value_error("a script holds an unknown operation");
  return found->first;
}

/// Lists each node as a number, or as its name and the arguments from which Draft makes it.
py::list nodes_of(const Program& program) {
  const detail::Graph& graph = detail::Access::sheet(program).graph;
  py::list nodes;
  for (NodeId id = 0; id < graph.size(); ++id) {
    const detail::Node& node = graph[id];
    if (node.op == Op::constant) {
      nodes.append(node.numbers[0]);
      continue;
    }
    py::list entry;
    entry.append(name_of_operation(node.op));
    if (is_arithmetic(node.op)) {
      for (std::size_t i = 0; i < arity(node.op); ++i) entry.append(node.inputs[i]);
    } else {
      if (is_window(node.op)) entry.append(node.numbers[0]);
      entry.append(node.date);
      entry.append(node.asset);
      for (std::size_t i = 1; i <= 2 && node.op == Op::touch; ++i) entry.append(node.numbers[i]);
    }
    nodes.append(entry);
  }
  return nodes;
}

/// Lists each event as its kind's code, its date, its amounts, its conditions and its payment.
py::list events_of(const Program& program) {
  py::list events;
  for (const detail::Event& event : detail::Access::sheet(program).events) {
    events.append(py::make_tuple(static_cast<int>(event.kind), event.date, event.amounts,
                                 event.conditions, event.paid));
  }
  return events;
}

py::object notional_of(const Program& program) {
  const auto& notional = detail::Access::sheet(program).notional;
  return notional ? py::object(py::make_tuple(notional->amount, notional->in_spots)) : py::none();
}

/// The methods that make nodes return an int for numbers, and broadcast over arrays.
void define_nodes(py::class_<Draft>& draft) {
  draft.def("constant", py::vectorize([](Draft* self, double value) {
              return self->sheet.graph.constant(value);
            }));
  // NOLINTBEGIN(performance-*): py::vectorize takes no string by reference.
  draft.def("observe",
            py::vectorize([](Draft* self, std::string name, double time, std::size_t asset) {
              return self->observe(operations().at(name), time, asset);
            }));
  draft.def("watch", py::vectorize([](Draft* self, std::string name, double start, double end,
                                      std::size_t asset) {
              return self->watch(operations().at(name), start, end, asset);
            }));
  const auto apply = [](Draft* self, std::string name, NodeId x, NodeId y, NodeId z) {
    return name == "power" ? self->power(x, y) : self->apply(operations().at(name), x, y, z);
  };
  // NOLINTEND(performance-*)
  draft.def("apply_once", apply);  // Without broadcasting it is several times quicker in a loop.
  draft.def("apply", py::vectorize(apply));
  draft.def("fold", fold_rows);
  draft.def("touch",
            [](Draft& self, double start, double end, std::size_t asset, double lower,
               double upper) { return self.watch(Op::touch, start, end, asset, lower, upper); });
}

}  // namespace

void register_scripts(py::module_& module) {
  module.attr("most_operations") = limits::operations;
  module.attr("most_assets") = limits::assets;
  py::class_<Program>(module, "Program")
      .def(py::init([](const py::bytes& bytes) { return Program::from_bytes(bytes); }))
      .def("to_bytes", [](const Program& self) { return py::bytes(self.to_bytes()); })
      .def("describe", &Program::describe)
      .def("nodes", nodes_of)
      .def("events", events_of)
      .def("outputs", &Program::outputs)
      .def("is_dated", [](const Program& self) { return detail::Access::sheet(self).is_dated; })
      .def("assets_read",
           [](const Program& self) { return assets_read(detail::Access::sheet(self).graph); })
      .def("assets_needed", [](const Program& self) { return detail::Access::sheet(self).assets; })
      .def("notional", notional_of);
  py::class_<Draft> draft(module, "Draft");
  define_nodes(draft);
  draft.def(py::init())
      .def("add",
           [](Draft& self, int kind, double at, std::vector<NodeId> amounts,
              std::vector<NodeId> when, std::optional<double> paid) {
             self.add({static_cast<detail::EventKind>(kind), at, std::move(amounts),
                       std::move(when), paid});
           })
      .def("use_dates", [](Draft& self) { self.sheet.is_dated = true; })
      .def("need_assets", [](Draft& self, std::size_t count) { self.sheet.assets = count; })
      .def("set_notional",
           [](Draft& self, double amount, bool in_spots) {
             detail::check_between("notional", amount, detail::min_amount, detail::max_amount);
             self.sheet.notional = {amount, in_spots};
           })
      .def("finish", &Draft::finish);
}

}  // namespace heston_rg::bindings
