#include "engines/monte_carlo/compiler/preparation.hpp"

#include "engines/monte_carlo/compiler/discounting.hpp"
#include "engines/monte_carlo/controls/reduced.hpp"
#include "engines/monte_carlo/smoothing/branches.hpp"
#include "engines/monte_carlo/smoothing/cash_flows.hpp"
#include "engines/monte_carlo/smoothing/redemptions.hpp"
#include "engines/monte_carlo/smoothing/survivor.hpp"
#include "program/analysis/canonical.hpp"
#include "program/analysis/dividends.hpp"

namespace heston_rg::detail {
namespace {

std::vector<Event> kinds_and_dates(const TermSheet& sheet) {
  std::vector<Event> events;
  events.reserve(sheet.events.size());
  for (const Event& event : sheet.events) events.push_back({event.kind, event.date});
  return events;
}

/// The levels of a hedge, by output, where the code has no chances of survival to show them. Empty
/// if it has, or if the program goes without a hedge.
std::vector<IndexLevels> index_levels_of(const TermSheet& sheet, const Process& today,
                                         const Reduction& reduction) {
  const bool code_has_levels =
      !today.joint() && (today.is_conditionally_normal() || !can_bend(sheet.graph, today));
  if (code_has_levels || reduction.branches || !reduction.hedges ||
      sheet.outputs > most_hedged_outputs)
    return {};
  const bool bends = reduction.conditioning && can_bend(sheet.graph, today);
  std::vector<IndexLevels> levels;
  levels.reserve(sheet.outputs);
  for (std::size_t output = 0; output < sheet.outputs; ++output)
    levels.emplace_back(sheet, today, output, bends);
  return levels;
}

void compile_into(PreparedProgram& prepared, const Graph& graph, ControlSet controls,
                  const std::vector<NodeId>& rows) {
  prepared.code = compile(graph, controls.nodes(), rows);
  prepared.profile.controls = controls.rows();
  prepared.profile.summed_puts = controls.summed_puts();
  prepared.means = std::move(controls.means);
  describe_code(prepared.profile, prepared.code, prepared.means);
}

}  // namespace

PreparedProgram prepare(const TermSheet& written, const Process& today, const Reduction& reduction,
                        bool is_price) {
  TermSheet sheet = canonical(written, today);
  extend_to_payments(sheet, today);
  PreparedProgram prepared{.profile = describe_terms(written, sheet, today)};
  Profile& profile = prepared.profile;

  // Levels and sizes are read before cash dividends are written in, since those hardly change them.
  const bool has_dividends = with_cash_dividends(sheet, today).has_value();
  const bool is_plain_asset = !today.joint() && !has_dividends;
  std::optional<StripSum> strips = is_plain_asset ? as_strip_sum(sheet) : std::nullopt;
  if (is_price && !strips) fix_levels(sheet, today);
  if (strips && !repays_averaging(*strips, reduction)) strips.reset();
  profile.is_strip = strips.has_value();
  profile.sums_strips = strips && strips->strips.size() > 1;
  // The bias of a sum is quicker to measure than to compute for each of its underlyings.
  if (today.transform() != nullptr && is_plain_asset && !profile.sums_strips)
    prepared.exact = ExactPrices::of(sheet, strips);
  profile.has_transform = prepared.exact.has_value();

  if (strips) {
    describe_strips(profile, *strips, today, reduction);
  } else {
    describe_program(profile, sheet, today, reduction);
    prepared.log_strikes = log_strikes_of(sheet);
    if (reduction.conditioning && !reduction.branches) find_redemptions(sheet, today);
  }
  prepared.events = kinds_and_dates(sheet);
  prepared.index_levels = index_levels_of(sheet, today, reduction);
  if (has_dividends) sheet = with_cash_dividends(sheet, today).value();

  Reduced reduced = strips && reduction.conditioning
                        ? reduce_strips(sheet, *strips, today, reduction)
                        : reduce_program(sheet, today, reduction);
  if (is_price && !strips) fix_discounts(sheet.graph, today, reduced.payoffs);
  profile.own_controls = !reduced.own_controls.empty();
  std::vector<NodeId> rows;
  for (std::size_t i = 0; i < reduced.payoffs.size(); ++i) {
    rows.push_back(reduced.payoffs[i]);
    if (profile.own_controls) rows.push_back(reduced.own_controls[i]);
  }
  profile.can_jump = can_jump(sheet.graph, rows);
  compile_into(prepared, sheet.graph, std::move(reduced.controls), rows);
  return prepared;
}

PreparedProgram prepare_with_rights(const TermSheet& held, const Process& today,
                                    const Reduction& reduction, const Policy& policy) {
  // Levels and sizes are read off what the contract pays if no right is ever taken.
  TermSheet unexercised{Graph(), held.events, 1, held.notional};
  std::erase_if(unexercised.events, [](const Event& event) { return is_right(event.kind); });
  replace_formulas(unexercised, held.graph, unexercised.events);
  PreparedProgram prepared{.profile = describe_terms(unexercised, held, today),
                           .events = kinds_and_dates(held)};
  Profile& profile = prepared.profile;
  describe_program(profile, unexercised, today, reduction);
  if (profile.scales[0] == 0) profile.scales[0].reset();

  StagedSheet staged = in_stages(held, today, policy.american);
  if (auto paid = with_cash_dividends(staged.sheet, today)) staged.sheet = std::move(*paid);
  Graph& graph = staged.sheet.graph;
  compile_into(prepared, graph, ControlSet(graph, today, reduction, profile.maturity),
               staged.sheet.events[0].amounts);
  prepared.ledger_rows = {staged.widest};
  describe_stages(profile, std::move(staged.stages), policy.units);
  return prepared;
}

}  // namespace heston_rg::detail
