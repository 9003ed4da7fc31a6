#include "api/simulation_forecast.hpp"

#include <algorithm>

#include "engines/monte_carlo/sampling/notional.hpp"
#include "program/analysis/rights.hpp"

namespace heston_rg::detail {
namespace {

// These are fitted to the desk's benchmark, and are good to a factor of a few. Work is in
// nanoseconds.
constexpr double work_to_set_up = 1e7;
constexpr double work_per_path = 100;
constexpr double work_per_date = 2.5;
constexpr double strikes_per_path =
    20;  // So many strikes cost as much as the path that they share.
// The half-width of one path, after variance reduction, over the size times the typical move.
constexpr double path_half_width = 0.4;
// With rights each strike is fitted and priced on its own, and the bounds stay this share of the
// size apart.
constexpr double work_per_rule = 2e8;
constexpr double least_gap = 2e-5;
// Greeks cost so many prices, and are so many times less accurate for their size.
constexpr double prices_per_greeks = 8;
constexpr double loss_of_greeks = 10;

}  // namespace

double notional_of(const Request& request, std::size_t contract) {
  const TermSheet& sheet = Access::sheet(request.program(contract));
  if (const auto& size = sheet.notional)
    return size->amount * (size->in_spots ? request.process().spot() : 1);
  // Without a rule of exercise, the size is that of the contract if nobody ends it early.
  std::vector<Contract> plain;
  if (!has_rights(sheet)) plain.emplace_back(request.program(contract));
  for (std::size_t output = 0; output < sheet.outputs && has_rights(sheet); ++output) {
    TermSheet held = held_sheet(sheet, request.process(), {.output = output});
    std::erase_if(held.events, [](const Event& event) { return is_right(event.kind); });
    replace_formulas(held, held.graph, std::move(held.events));
    plain.emplace_back(Access::program(std::move(held)));
  }
  const Options options{.seed = 0};
  const Request alone(request.shared_process(), plain, options);
  return std::ranges::max(notionals_of(alone, *alone.valuation({})));
}

bool needs_grid(const TermSheet& sheet) {
  return sheet.events.size() > 1 &&
         std::ranges::count(sheet.events, EventKind::anytime, &Event::kind) > 0;
}

SimulationForecast forecast_simulation(const Request& request, std::size_t contract, double tol,
                                       bool for_greeks) {
  const TermSheet& sheet = Access::sheet(request.program(contract));
  if (needs_grid(sheet)) return {HUGE_VAL, HUGE_VAL};
  const Process& process = request.process();
  const double size = sheet.notional ? notional_of(request, contract) : process.spot();
  const double half_width =
      path_half_width * size * std::min(process.typical_move(sheet.events.back().date), 1.0);
  const auto strikes = static_cast<double>(sheet.outputs);
  const auto dates = static_cast<double>(spot_dates(sheet.graph).size());
  const double sampling = std::pow(half_width / tol, 2) * (work_per_path + work_per_date * dates);
  const double prices = for_greeks ? prices_per_greeks : 1;
  const double loss = for_greeks ? loss_of_greeks : 1;
  if (has_rights(sheet))
    return {prices * strikes * (work_per_rule + sampling), loss * least_gap * size};
  return {prices * (work_to_set_up + sampling * (1 + strikes / strikes_per_path)),
          loss * half_width / std::sqrt(static_cast<double>(limits::paths))};
}

}  // namespace heston_rg::detail
