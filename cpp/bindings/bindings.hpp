// The private module heston_rg._core. Python holds the public classes and checks types; these
// functions read their fields into the C++ structs, and return results as dictionaries.
#pragma once

#include <pybind11/pybind11.h>

#include <vector>

#include "gil.hpp"
#include "heston_rg/heston_rg.hpp"

namespace heston_rg::bindings {

AnyModel to_model(py::handle model);
py::dict from_kernel(const Kernel& kernel);

/// A Custom contract borrows its payoff: the Python object must outlive the result.
Contract to_contract(py::handle contract);
std::vector<Contract> to_contracts(py::handle contracts);
decltype(Custom::payoff) to_payoff(py::handle payoff);

Method to_method(py::handle method);
py::dict from_method(const Method& method);

/// Borrows map_tasks and progress, which may be None.
Options to_options(py::handle o, py::handle map_tasks, py::handle progress);
std::shared_ptr<const Plan> to_plan(py::handle plan);
py::dict from_plan(const Plan& plan);
py::dict from_estimate(const Estimate& e);

/// Answers Ctrl-C, raises warnings, and reports to progress unless that is None. Borrows progress.
Monitor make_monitor(py::handle progress = py::none());

void register_models(py::module_& module);
void register_contracts(py::module_& module);
void register_scripts(py::module_& module);
void register_method(py::module_& module);
void register_pricing(py::module_& module);
void register_books(py::module_& module);
void register_arrays(py::module_& module);
void register_surface(py::module_& module);
void register_local_vol(py::module_& module);

}  // namespace heston_rg::bindings
