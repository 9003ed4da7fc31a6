// Releases and takes the GIL in ways that are safe while the interpreter ends. Use these in place
// of pybind11's gil_scoped_release and gil_scoped_acquire, which then abort the process.
//
// Python ends a daemon thread when it next takes the GIL. Before 3.14 it does so by pthread_exit,
// which unwinds frames that own Python objects and that the run's workers still read. Here such a
// thread sleeps instead until the process ends, as it does in later versions.
#pragma once

#include <pybind11/pybind11.h>

#include <functional>
#include <initializer_list>
#include <optional>
#include <type_traits>
#include <utility>

namespace heston_rg::bindings {

namespace py = pybind11;

using Action = std::function<void()>;

void run_without_gil(const Action& work);

/// Runs work, which must not touch Python objects, while other Python threads go on.
template <class Work>
auto without_gil(const Work& work) {
  if constexpr (std::is_void_v<decltype(work())>) {
    run_without_gil(std::cref(work));
  } else {
    std::optional<decltype(work())> result;
    run_without_gil([&] { result.emplace(work()); });
    return std::move(*result);
  }
}

/// Holds the GIL for an action, on any thread of a run. A Python exception travels through the
/// engine, and without_gil raises it again.
void with_gil(const Action& action);

/// Wraps a step that may let go of the GIL, so that the objects around it are not freed without it.
void sleep_if_ended(const Action& step);

/// Calls a Python function inside sleep_if_ended.
py::object call(py::handle function, std::initializer_list<py::handle> arguments);

/// Wraps a step that writes to standard error, and needs the GIL. Python aborts if it ends a thread
/// that holds the lock of that stream. So the interpreter's exit waits for such a step to finish,
/// and no new one starts while it exits.
void report(const Action& step);

void register_shutdown(py::module_& module);

}  // namespace heston_rg::bindings
