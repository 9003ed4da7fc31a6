// Calls from the engine back into Python. Each takes the GIL, in the way of gil.hpp.
#include <pybind11/numpy.h>

#include <algorithm>
#include <memory>
#include <string>
#include <string_view>

#include "bindings.hpp"
#include "models/multi_asset/correlation.hpp"

namespace heston_rg::bindings {
namespace {

using Buffer = std::unique_ptr<double[]>;

/// The engine reuses its block, while a payoff or a traceback may keep its arguments for ever.
Buffer copy_block(const double* data, std::size_t size) {
  Buffer copy = std::make_unique_for_overwrite<double[]>(size);
  std::copy_n(data, size, copy.get());
  return copy;
}

py::array_t<double> as_array(Buffer buffer, const PathView& block) {
  const py::capsule owner(buffer.get(), [](void* data) { delete[] static_cast<double*>(data); });
  const std::size_t row = block.paths * sizeof(double);
  if (!block.assets)
    return py::array_t<double>({block.paths, block.dates}, {sizeof(double), row}, buffer.release(),
                               owner);
  return py::array_t<double>({block.paths, block.dates, *block.assets},
                             {sizeof(double), *block.assets * row, row}, buffer.release(), owner);
}

void read_values(const py::object& returned, std::span<double> values) {
  if (py::hasattr(returned, "mask") && py::hasattr(returned, "filled")) {
    throw py::type_error("payoff must not return a masked array: call .filled(value) on it");
  }
  auto array = py::reinterpret_steal<py::array>(py::handle());
  sleep_if_ended([&] { array = py::array::ensure(returned); });
  if (!array || std::string_view("fiub").find(array.dtype().kind()) == std::string_view::npos) {
    const py::object type = py::isinstance<py::array>(returned)
                                ? py::object(array.dtype())
                                : py::type::of(returned).attr("__name__");
    throw py::type_error("payoff must return an array of real numbers, got " +
                         std::string(py::str(type)));
  }
  if (array.ndim() != 1 || static_cast<std::size_t>(array.size()) != values.size()) {
    throw py::value_error("payoff must return one value per path, with shape (" +
                          std::to_string(values.size()) + ",), got shape " +
                          std::string(py::str(array.attr("shape"))));
  }
  sleep_if_ended([&] {  // numpy releases the GIL while it converts.
    const py::array_t<double, py::array::c_style | py::array::forcecast> doubles(array);
    std::copy_n(doubles.data(), values.size(), values.data());
  });
}

void warn_caller(const std::string& message) {
  constexpr int caller_of_public_function = 2;
  if (PyErr_WarnEx(PyExc_RuntimeWarning, message.c_str(), caller_of_public_function) != 0) {
    throw py::error_already_set();
  }
}

}  // namespace

decltype(Custom::payoff) to_payoff(py::handle payoff) {
  return [payoff](const PathView& block, std::span<double> values) {
    const std::size_t size = block.paths * block.dates * block.assets.value_or(1);
    Buffer spot = copy_block(block.spot_data, size);
    Buffer variance = copy_block(block.variance_data, size);
    with_gil([&] {
      const py::object spots = as_array(std::move(spot), block);
      const py::object variances = as_array(std::move(variance), block);
      const py::object function = block.stretched ? payoff.attr("on_stretched_paths")
                                                  : py::reinterpret_borrow<py::object>(payoff);
      read_values(call(function, {spots, variances}), values);
    });
  };
}

Monitor make_monitor(py::handle progress) {
  Monitor monitor;
  monitor.poll = [] {
    with_gil([] {
      if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    });
  };
  monitor.warn = [](const std::string& message) {
    // Python has already given this warning, when the model was made.
    if (message.ends_with(detail::repair_note)) return;
    with_gil([&] { report([&] { warn_caller(message); }); });
  };
  if (!progress.is_none()) {
    monitor.progress = [progress](double fraction) {
      with_gil([&] { report([&] { call(progress, {py::float_(fraction)}); }); });
    };
  }
  return monitor;
}

}  // namespace heston_rg::bindings
