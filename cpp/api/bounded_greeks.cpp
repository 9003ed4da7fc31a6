#include "api/bounded_greeks.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "api/bounded_price.hpp"
#include "api/stacking.hpp"

namespace heston_rg::detail {
namespace {

// If a parameter moves the optimal exercise boundary, the error of its Greek is of first order in
// the error of the exercise rule. So the Greeks are also computed with the rule's threshold shifted
// up and down. A fit's errors have both signs, so they are taken to change a Greek by this share of
// what the uniform shift would that loses as much value (Bracket::costly_shift).
constexpr double coherent_share = 0.5;
// The shifts tried are this multiple of that one, so that few paths show their effect.
constexpr double probing_shifts = 2;
constexpr std::int64_t probing_path_divisor = 8;
constexpr std::int64_t least_probing_paths = 2048;
constexpr double probing_tol_multiple = 3;

// With tol, the duality gap aims at gap_tol_share of it, converted from a Greek's units to those of
// the price. It never aims below finest_gap_share of the default tolerance.
constexpr double gap_tol_share = 0.25;
constexpr double finest_gap_share = 0.25;

// Each auxiliary run gets this share of the time of one output.
constexpr double probing_share = 0.1;

class OutputGreeks {
 public:
  OutputGreeks(const Request& request, std::size_t output, const Parts& parts)
      : request_(&request), output_(output), parts_(&parts) {}

  std::vector<Estimate> estimate(const Choice& choose, std::optional<Shortfall>& shortfall) {
    const Options searching = parts_->options(output_, 0, progress_ = search_share);
    const Program& program = request_->program(0);
    const Policy unfitted{.holding = {.output = output_},
                          .american = is_american(Access::sheet(program))};
    const auto first = smoothed_valuation(under(unfitted, searching));
    bracket_ = search_policy(request_->part({}, searching), 0, output_,
                             gap_tol(under(unfitted, searching), *first, choose(*first)), true);

    const std::vector<std::optional<std::size_t>> choices = choices_today();
    std::vector<Estimate> estimates;
    PartRun run;
    for (const std::optional<std::size_t> choice : choices) {
      run = choice
                ? run_under({.holding = {output_, {}, true, *choice}}, choose, next_options(0), {})
                : run_held(choose);
      if (estimates.empty()) estimates = run.estimates;
      for (std::size_t i = 0; i < estimates.size(); ++i) cover(estimates[i], run.estimates[i]);
    }
    const std::string limit =
        choices.size() > 1
            ? "what can be told of exercise today: the Greeks of both choices are covered"
            : cause_of(bracket_);
    judge(*request_, run, bracket_, limit, estimates, shortfall);
    for (Estimate& one : estimates) one.seconds = parts_->seconds();
    return estimates;
  }

 private:
  [[nodiscard]] Request under(const Policy& policy, const Options& options) const {
    return request_->part({{0}, std::make_shared<const Policy>(policy)}, options);
  }

  Options next_options(double share) {
    const double from = std::exchange(progress_, std::min(progress_ + share, 1.0));
    return parts_->options(output_, from, progress_);
  }

  static double size_of(const Derivative& derivative) {
    return derivative.is_cross() ? 1 / (derivative.scale * derivative.cross.scale)
                                 : std::pow(derivative.scale, -derivative.order);
  }

  static std::optional<double> gap_tol(const Request& request, const Valuation& valuation,
                                       const std::vector<Derivative>& derivatives) {
    if (!request.options().tol || !valuation.profile(0).notional) return std::nullopt;
    const double usual = default_relative_tol * *valuation.profile(0).notional;
    double tol = HUGE_VAL;
    for (const Derivative& one : derivatives)
      tol = std::min(tol, gap_tol_share * *request.options().tol / size_of(one));
    return std::max(tol, finest_gap_share * usual);
  }

  /// The choices that may be optimal today, with the likeliest first. Each is the index of a right
  /// to exercise, or empty for holding on.
  std::vector<std::optional<std::size_t>> choices_today() {
    const std::vector<RightToday> rights = rights_today(*request_, 0, output_);
    if (rights.empty()) return {std::nullopt};
    Options options = next_options(probing_share);
    if (!options.paths) options.tol = std::max(2 * bracket_.allowance(), 1e-30);
    if (bracket_.allowance() == 0) options.tol.reset();
    const Estimate held = price_if_held(*request_, 0, bracket_, options).estimates[0];
    std::vector<std::optional<std::size_t>> choices;
    for (double value : {held.value[0], held.ci_low[0], held.ci_high[0]}) {
      std::optional<std::size_t> choice;
      for (std::size_t i = rights.size(); i-- > 0;) {
        if (rights[i].side * (rights[i].worth - value) <= 0) continue;
        value = rights[i].worth;
        choice = i;
      }
      if (std::ranges::count(choices, choice) == 0) choices.push_back(choice);
    }
    return choices;
  }

  static void cover(Estimate& estimate, const Estimate& other) {
    widen(estimate, std::max(estimate.ci_low[0] - other.ci_low[0], 0.0),
          std::max(other.ci_high[0] - estimate.ci_high[0], 0.0));
  }

  /// The Greeks under a fixed policy, each widened by its allowance. If there are allowances, every
  /// derivative is a bump, so the run keeps them in the order of the allowances.
  [[nodiscard]] PartRun run_under(const Policy& policy, const Choice& choose, const Options& asked,
                                  const std::vector<double>& allowances) const {
    const auto valuation = smoothed_valuation(under(policy, asked));
    const Options options = with_default_paths(asked, *valuation);
    const Request part = under(policy, options);
    Scheduler scheduler(part);
    const Differences differences =
        set_up_differences(part, scheduler, *valuation, choose(*valuation));
    PartRun run = run_part(differences.setup, scheduler, allowances);
    run.estimates = differences.sorted(std::move(run.estimates));
    const std::vector<double> tols = run.tols;
    for (std::size_t k = 0; k < tols.size(); ++k) run.tols[differences.order[k]] = tols[k];
    for (std::size_t i = 0; i < allowances.size(); ++i)
      widen(run.estimates[i], allowances[i], allowances[i]);

    return run;
  }

  std::vector<Estimate> shifted(double shift, const Valuation& valuation, const Choice& choose) {
    Options options = with_default_paths(next_options(probing_share), valuation);
    if (options.paths)
      options.paths = std::max(*options.paths / probing_path_divisor, least_probing_paths);
    if (options.tol) *options.tol *= probing_tol_multiple;
    Policy policy = bracket_.policy;
    policy.shift = shift;
    return run_under(policy, choose, options, {}).estimates;
  }

  /// The price's allowance, converted to a Greek. It is taken to vary on the scale of the input,
  /// except for the part due to an American's first date, which varies on the scale of one period.
  [[nodiscard]] double allowance_of(const Derivative& derivative) const {
    const double periods = bracket_.policy.holding.spacing.periods;
    const double sharper =
        derivative.input.is("time")
            ? periods
            : (derivative.input.is_like("spot") ? std::pow(periods, derivative.order / 2.0) : 1);
    return size_of(derivative) *
           (2 * bracket_.allowance() + sharper * bracket_.remainder.first_date);
  }

  PartRun run_held(const Choice& choose) {
    const auto valuation = smoothed_valuation(under(bracket_.policy, request_->options()));
    std::vector<double> allowances;
    if (valuation->decides()) {
      for (const Derivative& one : choose(*valuation)) allowances.push_back(allowance_of(one));
    }
    if (bracket_.costly_shift > 0) {
      const std::vector<Estimate> later =
          shifted(probing_shifts * bracket_.costly_shift, *valuation, choose);
      const std::vector<Estimate> sooner =
          shifted(-probing_shifts * bracket_.costly_shift, *valuation, choose);
      for (std::size_t i = 0; i < allowances.size(); ++i) {
        const double noise = std::hypot(later[i].std_error[0], sooner[i].std_error[0]);
        allowances[i] += coherent_share *
                         std::hypot(later[i].value[0] - sooner[i].value[0], noise) /
                         (2 * probing_shifts);
      }
    }
    return run_under(bracket_.policy, choose, next_options(1), allowances);
  }

  const Request* request_;
  std::size_t output_;
  const Parts* parts_;
  double progress_{};
  Bracket bracket_;
};

}  // namespace

std::vector<Estimate> differentiate_with_rights(const Request& request, const Choice& choose) {
  const std::size_t outputs = request.program(0).outputs();
  const Parts parts(request, outputs);
  std::vector<std::vector<Estimate>> by_derivative;
  std::optional<Shortfall> shortfall;
  for (std::size_t output = 0; output < outputs; ++output) {
    const Request alone = request.alone(0, output);
    std::vector<Estimate> own = OutputGreeks(alone, output, parts).estimate(choose, shortfall);
    by_derivative.resize(own.size());
    for (std::size_t i = 0; i < own.size(); ++i) by_derivative[i].push_back(std::move(own[i]));
  }
  std::vector<Estimate> estimates;
  estimates.reserve(by_derivative.size());
  for (const std::vector<Estimate>& strikes : by_derivative) estimates.push_back(stacked(strikes));
  if (shortfall) warn_of_shortfall(request, estimates, *shortfall);
  return estimates;
}

}  // namespace heston_rg::detail
