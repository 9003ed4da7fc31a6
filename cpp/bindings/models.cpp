#include "fields.hpp"
#include "models/multi_asset/correlation.hpp"

namespace heston_rg::bindings {
namespace {

using namespace py::literals;

Piecewise to_piecewise(py::handle o) { return {numbers(o, "breaks"), numbers(o, "values")}; }
Curve to_curve(py::handle o) { return {numbers(o, "times"), numbers(o, "zero_rates")}; }
Kernel to_kernel(py::handle o) { return {numbers(o, "nodes"), numbers(o, "weights")}; }

CIRRate to_cir_rate(py::handle o) {
  return {number(o, "r0"), number(o, "kappa"), number(o, "theta"), number(o, "sigma")};
}

NormalJumps to_normal_jumps(py::handle o) {
  return {number(o, "intensity"), number(o, "mean"), number(o, "std")};
}

DoubleExponentialJumps to_double_exponential_jumps(py::handle o) {
  return {number(o, "intensity"), number(o, "p_up"), number(o, "eta_up"), number(o, "eta_down")};
}

Parameter parameter(py::handle o, const char* name) {
  const py::object value = o.attr(name);
  if (py::isinstance<py::float_>(value)) return value.cast<double>();
  return to_piecewise(value);
}

Rate rate(py::handle model) {
  const py::object value = model.attr("rate");
  if (py::isinstance<py::float_>(value)) return value.cast<double>();
  if (tag(value) == "Curve") return to_curve(value);
  return to_cir_rate(value);
}

Dividend dividend(py::handle model) {
  const py::object value = model.attr("dividend");
  if (py::isinstance<py::float_>(value)) return value.cast<double>();
  return to_curve(value);
}

Jumps jumps(py::handle model) {
  const py::object value = model.attr("jumps");
  if (value.is_none()) return {};
  if (tag(value) == "NormalJumps") return to_normal_jumps(value);
  return to_double_exponential_jumps(value);
}

CashDividends to_cash_dividends(py::handle o) {
  if (o.is_none()) return {};
  return {numbers(o, "times"), numbers(o, "amounts")};
}

Factor to_factor(py::handle o) {
  return {number(o, "v0"), parameter(o, "kappa"), parameter(o, "theta"), parameter(o, "sigma"),
          parameter(o, "rho")};
}

Heston to_heston(py::handle o) {
  return {.spot = number(o, "spot"),
          .v0 = number(o, "v0"),
          .kappa = parameter(o, "kappa"),
          .theta = parameter(o, "theta"),
          .sigma = parameter(o, "sigma"),
          .rho = parameter(o, "rho"),
          .rate = rate(o),
          .dividend = dividend(o),
          .jumps = jumps(o),
          .a = field<std::optional<double>>(o, "a"),
          .cash_dividends = to_cash_dividends(o.attr("cash_dividends"))};
}

MultiHeston to_multi_heston(py::handle o) {
  MultiHeston model{.spot = number(o, "spot"),
                    .rate = rate(o),
                    .dividend = dividend(o),
                    .jumps = jumps(o),
                    .cash_dividends = to_cash_dividends(o.attr("cash_dividends"))};
  for (const py::handle factor : o.attr("factors")) model.factors.push_back(to_factor(factor));
  return model;
}

RoughHeston to_rough_heston(py::handle o) {
  const py::object kernel = o.attr("kernel");
  return {.spot = number(o, "spot"),
          .v0 = number(o, "v0"),
          .kappa = number(o, "kappa"),
          .theta = number(o, "theta"),
          .sigma = number(o, "sigma"),
          .rho = number(o, "rho"),
          .hurst = field<std::optional<double>>(o, "hurst"),
          .kernel = kernel.is_none() ? std::nullopt : std::optional(to_kernel(kernel)),
          .rate = rate(o),
          .dividend = dividend(o),
          .cash_dividends = to_cash_dividends(o.attr("cash_dividends"))};
}

Leverage to_leverage(py::handle o) {
  const auto values = field<Array>(o, "values");
  Leverage leverage{numbers(o, "times"), numbers(o, "spots")};
  for (py::ssize_t i = 0; i < values.shape(0); ++i) {
    const double* row = values.data() + i * values.shape(1);
    leverage.values.emplace_back(row, row + values.shape(1));
  }
  return leverage;
}

Model to_one_asset(py::handle model) {
  const std::string type = tag(model);
  if (type == "Heston") return to_heston(model);
  if (type == "MultiHeston") return to_multi_heston(model);
  if (type == "RoughHeston") return to_rough_heston(model);
  if (type == "StochasticLocalVol")
    return StochasticLocalVol{to_heston(model.attr("heston")), to_leverage(model.attr("leverage"))};
  throw py::type_error(type + " is not a model");
}

MultiAsset to_multi_asset(py::handle o) {
  MultiAsset model{
      .correlation = field<Correlation>(o, "correlation"),
      .variance_correlation = field<std::optional<Correlation>>(o, "variance_correlation")};
  for (const py::handle asset : o.attr("assets")) model.assets.push_back(to_one_asset(asset));
  if (!o.attr("rate").is_none()) model.rate = rate(o);
  return model;
}

void validate_part(py::handle part) {
  const std::string type = tag(part);
  if (type == "Piecewise") return validate(to_piecewise(part));
  if (type == "Curve") return validate(to_curve(part));
  if (type == "Kernel") return validate(to_kernel(part));
  if (type == "CIRRate") return validate(to_cir_rate(part));
  if (type == "NormalJumps") return validate(to_normal_jumps(part));
  if (type == "DoubleExponentialJumps") return validate(to_double_exponential_jumps(part));
  if (type == "CashDividends") return validate(to_cash_dividends(part));
  if (type == "Factor") return validate(to_factor(part));
  if (type == "Leverage") return validate(to_leverage(part));
  throw py::type_error(type + " is not part of a model");
}

}  // namespace

AnyModel to_model(py::handle model) {
  if (tag(model) == "MultiAsset") return to_multi_asset(model);
  return to_one_asset(model);
}

py::dict from_kernel(const Kernel& kernel) {
  return py::dict("nodes"_a = kernel.nodes, "weights"_a = kernel.weights);
}

void register_models(py::module_& module) {
  module.def("validate_model", [](py::handle model) { validate(to_model(model)); });
  module.def("rounding_warning",
             [](py::handle model) { return detail::rounding_warning(to_multi_asset(model)); });
  module.def("validate_part", validate_part);
  module.def("paper_kernel", [] { return from_kernel(Kernel::paper()); });
}

}  // namespace heston_rg::bindings
