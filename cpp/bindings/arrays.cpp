// The functions that take or return numpy arrays.
#include <pybind11/numpy.h>

#include <memory>

#include "fields.hpp"

namespace heston_rg::bindings {
namespace {

using namespace py::literals;

/// The array takes over the vector's memory.
py::array_t<double> adopt(std::vector<double>&& values, std::size_t rows, std::size_t columns) {
  auto held = std::make_unique<std::vector<double>>(std::move(values));
  const py::capsule owner(held.get(), [](void* p) { delete static_cast<std::vector<double>*>(p); });
  return py::array_t<double>({rows, columns}, held.release()->data(), owner);
}

py::dict call_simulate(py::handle model, const std::vector<double>& times, std::int64_t paths,
                       py::handle method, std::optional<std::uint64_t> seed,
                       std::optional<int> threads) {
  const AnyModel m = to_model(model);
  const SimulateOptions options{.paths = paths,
                                .method = to_method(method),
                                .seed = seed,
                                .threads = threads,
                                .monitor = make_monitor()};
  Paths result = without_gil([&] { return simulate(m, times, options); });
  const auto rows = static_cast<std::size_t>(paths);
  const std::size_t columns = result.spot.size() / rows;
  return py::dict("spot"_a = adopt(std::move(result.spot), rows, columns),
                  "variance"_a = adopt(std::move(result.variance), rows, columns),
                  "method"_a = from_method(result.method), "seed"_a = result.seed);
}

double black_volatility(double price, double forward, double strike, double maturity, bool is_call,
                        double discount) {
  if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  return implied_vol(price, forward, strike, maturity, is_call ? Kind::call : Kind::put, discount);
}

}  // namespace

void register_arrays(py::module_& module) {
  module.def("simulate", call_simulate);
  module.def("implied_vol", py::vectorize(black_volatility), "price"_a, "forward"_a, "strike"_a,
             "maturity"_a, "is_call"_a, "discount"_a);
}

}  // namespace heston_rg::bindings
