#include "fields.hpp"

namespace heston_rg::bindings {
namespace {

Kind kind(py::handle o) { return choice<Kind>(o, "kind"); }

European to_european(py::handle o) {
  return {.strike = numbers(o, "strike"), .maturity = number(o, "maturity"), .kind = kind(o)};
}

Asian to_asian(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = kind(o),
          .fixings = field<Schedule>(o, "fixings"),
          .average = choice<Average>(o, "average"),
          .past_fixings = numbers(o, "past_fixings")};
}

Digital to_digital(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = kind(o),
          .pays = choice<Pays>(o, "pays")};
}

Barrier to_barrier(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = kind(o),
          .barrier = number(o, "barrier"),
          .style = choice<BarrierStyle>(o, "style"),
          .monitoring = field<Schedule>(o, "monitoring"),
          .rebate = number(o, "rebate")};
}

Lookback to_lookback(py::handle o) {
  return {.strike = o.attr("strike").is_none() ? std::nullopt : std::optional(numbers(o, "strike")),
          .maturity = number(o, "maturity"),
          .kind = kind(o),
          .monitoring = field<Schedule>(o, "monitoring"),
          .extreme_so_far = field<std::optional<double>>(o, "extreme_so_far")};
}

ForwardStart to_forward_start(py::handle o) {
  return {.moneyness = numbers(o, "moneyness"),
          .start = number(o, "start"),
          .maturity = number(o, "maturity"),
          .kind = kind(o)};
}

Cliquet to_cliquet(py::handle o) {
  return {.resets = numbers(o, "resets"),
          .local_floor = number(o, "local_floor"),
          .local_cap = number(o, "local_cap"),
          .global_floor = number(o, "global_floor"),
          .global_cap = number(o, "global_cap")};
}

VarianceSwap to_variance_swap(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .fixings = field<Schedule>(o, "fixings")};
}

Custom to_custom(py::handle o) {
  return {.payoff = to_payoff(o.attr("payoff")),
          .times = numbers(o, "times"),
          .maturity = field<std::optional<double>>(o, "maturity")};
}

}  // namespace

Contract to_contract(py::handle contract) {
  const std::string type = tag(contract);
  if (type == "European") return to_european(contract);
  if (type == "Asian") return to_asian(contract);
  if (type == "Digital") return to_digital(contract);
  if (type == "Barrier") return to_barrier(contract);
  if (type == "Lookback") return to_lookback(contract);
  if (type == "ForwardStart") return to_forward_start(contract);
  if (type == "Cliquet") return to_cliquet(contract);
  if (type == "VarianceSwap") return to_variance_swap(contract);
  if (type == "Custom") return to_custom(contract);
  throw py::type_error(type + " is not a contract");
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
