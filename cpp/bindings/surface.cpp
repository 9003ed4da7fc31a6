// A whole surface in one call, for calibration.

#include "api/surface.hpp"

#include "bindings/fields.hpp"
#include "execution/interrupt.hpp"
#include "models/catalogue.hpp"
#include "models/heston/model_law.hpp"
#include "process/square_root.hpp"
#include "program/analysis/dividends.hpp"
#include "support/check.hpp"

namespace heston_rg::bindings {
namespace {

/// Returns two rows: the forwards to these maturities, and their discount factors.
Array forward_curve(py::handle model, const Array& maturities) {
  const auto process = detail::make_process(to_model(model));
  if (process->square_root() == nullptr)
    detail::refuse("model", "made of square-root factors for a fit", "another kind");
  detail::SquareRootModel market = *process->square_root();
  market.factors.clear();  // Forwards and discounts do not depend on the variance.
  const detail::ModelLaw law(market, 1e-14);
  const std::span<const double> times = entries(maturities);
  Array result({std::size_t{2}, times.size()});
  const std::vector<double>& falls = market.cash_dividends.times;
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (!falls.empty() && falls[0] <= times[i] * (1 + detail::dividend_rounding)) {
      detail::refuse("cash_dividends",
                     "after the last maturity, since a fit needs a transform and a spot that falls "
                     "by a fixed amount has none (fit with a dividend Curve of the same forwards)",
                     "one at " + detail::show(falls[0]));
    }

    result.mutable_at(1, i) = law.discount(times[i]);
    result.mutable_at(0, i) = law.spot(times[i], times[i]) / result.at(1, i);
  }
  return result;
}

/// The first model's volatilities, and for each quote a row of their changes under the others.
py::tuple implied_surface(py::handle models, const Array& strikes, const Array& maturities,
                          double accuracy) {
  if (maturities.size() != strikes.size() || strikes.size() == 0 || py::len(models) == 0) {
    throw std::invalid_argument("a surface needs a model, and a maturity for each of its strikes");
  }
  std::vector<AnyModel> all;
  for (const py::handle model : models) all.push_back(to_model(model));
  const Monitor monitor = make_monitor();
  const detail::Surface surface = without_gil([&] {
    const detail::InterruptScope scope(monitor.poll);
    return detail::implied_surface(all, entries(strikes), entries(maturities), accuracy);
  });
  return py::make_tuple(Array(strikes.size(), surface.vols.data()),
                        Array({surface.vols.size(), all.size() - 1}, surface.changes.data()));
}

}  // namespace

void register_surface(py::module_& module) {
  module.def("forward_curve", forward_curve);
  module.def("implied_surface", implied_surface);
}

}  // namespace heston_rg::bindings
