// Reads each Python contract into its C++ struct, by the names of its fields and of its choices.
#include "contracts/contract.hpp"
#include "fields.hpp"
#include "models/catalogue.hpp"
#include "program/analysis/path_lines.hpp"
#include "program/analysis/rights.hpp"
#include "program/resolve.hpp"

namespace heston_rg::bindings {
namespace {

European to_european(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind")};
}

Asian to_asian(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind"),
          .fixings = optional_numbers(o, "fixings"),
          .average = choice<Average>(o, "average"),
          .past_fixings = numbers(o, "past_fixings")};
}

Digital to_digital(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind"),
          .pays = choice<Pays>(o, "pays")};
}

Barrier to_barrier(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind"),
          .barrier = number(o, "barrier"),
          .style = choice<BarrierStyle>(o, "style"),
          .monitoring = optional_numbers(o, "monitoring"),
          .rebate = number(o, "rebate"),
          .exercise = choice<Exercise>(o, "exercise")};
}

DoubleBarrier to_double_barrier(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind"),
          .lower = number(o, "lower"),
          .upper = number(o, "upper"),
          .style = choice<Knock>(o, "style"),
          .monitoring = optional_numbers(o, "monitoring"),
          .rebate = number(o, "rebate"),
          .exercise = choice<Exercise>(o, "exercise")};
}

Lookback to_lookback(py::handle o) {
  return {.strike = optional_numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind"),
          .monitoring = optional_numbers(o, "monitoring"),
          .extreme_so_far = field<std::optional<double>>(o, "extreme_so_far")};
}

ForwardStart to_forward_start(py::handle o) {
  return {.moneyness = numbers(o, "moneyness"),
          .start = number(o, "start"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind")};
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
          .fixings = optional_numbers(o, "fixings")};
}

Autocallable to_autocallable(py::handle o) {
  return {.dates = numbers(o, "dates"),
          .initial = numbers(o, "initial"),
          .coupon = number(o, "coupon"),
          .trigger = numbers(o, "trigger"),
          .protection = number(o, "protection"),
          .coupon_barrier = field<std::optional<double>>(o, "coupon_barrier"),
          .memory = field<bool>(o, "memory"),
          .monitoring = optional_numbers(o, "monitoring"),
          .notional = number(o, "notional"),
          .payment_dates = optional_numbers(o, "payment_dates")};
}

Basket to_basket(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind"),
          .weights = numbers(o, "weights")};
}

Rainbow to_rainbow(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind"),
          .of = choice<Of>(o, "of"),
          .initial = numbers(o, "initial")};
}

Bermudan to_bermudan(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .dates = numbers(o, "dates"),
          .kind = choice<Kind>(o, "kind")};
}

American to_american(py::handle o) {
  return {.strike = numbers(o, "strike"),
          .maturity = number(o, "maturity"),
          .kind = choice<Kind>(o, "kind")};
}

Custom to_custom(py::handle o) {
  return {.payoff = to_payoff(o.attr("payoff")),
          .times = numbers(o, "times"),
          .maturity = field<std::optional<double>>(o, "maturity")};
}

/// What a contract pays on some made-up paths, followed by its dates. It is empty where code or a
/// choice decides that.
std::vector<double> trial_amounts(py::handle model, py::handle contract) {
  constexpr std::size_t paths = 256;
  constexpr std::size_t watched_times = 16;
  const auto process = detail::make_process(to_model(model));
  const Program program = detail::program_of(to_contract(contract), process->asset_count());
  const detail::TermSheet& sheet = detail::Access::sheet(program);
  if (sheet.callback || has_rights(sheet)) return {};
  const detail::TablePayoff payoff(sheet, process->asset_count(), process->joint(), watched_times);
  std::vector<double> amounts = payoff.amounts(ordinary_paths(payoff.times(), *process, paths));
  // A date that moves at all must not pass for a line, so it is listed squared.
  for (const detail::Event& event : sheet.events)
    amounts.insert(amounts.end(), {event.date * event.date, event.payment() * event.payment()});
  return amounts;
}

}  // namespace

Contract to_contract(py::handle contract) {
  const std::string type = tag(contract);
  if (field<bool>(contract, "_is_dated")) {
    throw py::value_error(
        "contract must be in years from today, got one with dates: pass "
        "resolve(contract, date=..., fixings=...) in its place");
  }
  if (type == "Script") return field<Program>(contract, "_program");
  if (type == European::name) return to_european(contract);
  if (type == Asian::name) return to_asian(contract);
  if (type == Digital::name) return to_digital(contract);
  if (type == Barrier::name) return to_barrier(contract);
  if (type == DoubleBarrier::name) return to_double_barrier(contract);
  if (type == Lookback::name) return to_lookback(contract);
  if (type == ForwardStart::name) return to_forward_start(contract);
  if (type == Cliquet::name) return to_cliquet(contract);
  if (type == VarianceSwap::name) return to_variance_swap(contract);
  if (type == Autocallable::name) return to_autocallable(contract);
  if (type == Basket::name) return to_basket(contract);
  if (type == Rainbow::name) return to_rainbow(contract);
  if (type == Bermudan::name) return to_bermudan(contract);
  if (type == American::name) return to_american(contract);
  if (type == Custom::name) return to_custom(contract);
  throw py::type_error(type + " is not a contract");
}

std::vector<Contract> to_contracts(py::handle contracts) {
  std::vector<Contract> result;
  for (const py::handle contract : contracts) result.push_back(to_contract(contract));
  return result;
}

void register_contracts(py::module_& module) {
  module.def("validate_contract", [](py::handle contract) { validate(to_contract(contract)); });
  module.def("on_calendar", [](py::handle contract, std::size_t assets, double origin) {
    const Program program = detail::program_of(to_contract(contract), assets);
    detail::TermSheet dated = detail::on_calendar(detail::Access::sheet(program), origin);
    dated.assets = assets;
    return detail::Access::program(std::move(dated));
  });
  module.def("trial_amounts", trial_amounts);
  module.def("resolve", [](const Program& dated, double today, const detail::Fixings& fixings) {
    const auto [program, spots, variances, is_over] =
        detail::resolve(detail::Access::sheet(dated), today, fixings);
    return py::make_tuple(program, spots, variances, is_over);
  });
}

}  // namespace heston_rg::bindings
