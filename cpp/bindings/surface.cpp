// A whole surface of puts in one call, for calibration.
#include <pybind11/numpy.h>

#include <algorithm>
#include <span>
#include <stdexcept>

#include "bindings.hpp"
#include "fourier/put_strip.hpp"
#include "language/dividends.hpp"
#include "support/check.hpp"
#include "support/interrupt.hpp"

namespace heston_rg::bindings {
namespace {

using Array = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// Rows of prices, forwards and discounts. Neighbours of one maturity are priced together.
Array put_surface(py::handle model, const Array& strike_array, const Array& maturity_array,
                  double accuracy) {
  const auto count = static_cast<std::size_t>(strike_array.size());
  if (maturity_array.size() != strike_array.size()) {
    throw std::invalid_argument("strikes and maturities must have one length");
  }
  const std::span strikes(strike_array.data(), count);
  const std::span maturities(maturity_array.data(), count);
  const detail::Dynamics dynamics = detail::make_dynamics(to_model(model));
  const std::vector<double>& falls = dynamics.cash_dividends.times;
  if (!falls.empty() && count > 0 &&
      falls[0] <= std::ranges::max(maturities) * (1 + detail::dividend_rounding)) {
    detail::refuse("cash_dividends",
                   "after the last maturity, since a fit needs a transform and a spot that falls "
                   "by a fixed amount has none (fit with a dividend Curve of the same forwards)",
                   "one at " + detail::show(falls[0]));
  }
  const Monitor monitor = make_monitor();
  Array result({std::size_t{3}, count});
  double* const rows = result.mutable_data();
  without_gil([&] {
    const detail::InterruptScope scope(monitor.poll);
    for (std::size_t first = 0, last = 1; first < count; first = last++) {
      while (last < count && maturities[last] == maturities[first]) ++last;
      const detail::PutStrip strip = detail::put_strip(
          dynamics, maturities[first], strikes.subspan(first, last - first), accuracy);
      for (std::size_t i = first; i < last; ++i) {
        rows[i] = strip.prices[i - first];
        rows[count + i] = strip.forward;
        rows[2 * count + i] = strip.discount;
      }
    }
  });
  return result;
}

}  // namespace

void register_surface(py::module_& module) { module.def("put_surface", put_surface); }

}  // namespace heston_rg::bindings
