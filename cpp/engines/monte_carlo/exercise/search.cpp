#include "engines/monte_carlo/exercise/search.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

#include "accuracy/loop.hpp"
#include "engines/monte_carlo/errors/precision.hpp"
#include "engines/monte_carlo/errors/run_setup.hpp"
#include "engines/monte_carlo/errors/weak_order.hpp"
#include "engines/monte_carlo/exercise/examples.hpp"
#include "engines/monte_carlo/exercise/gap.hpp"
#include "engines/monte_carlo/exercise/rule_fit.hpp"
#include "engines/monte_carlo/sampling/scheduler.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "random/quantiles.hpp"
#include "random/source.hpp"

namespace heston_rg::detail {
namespace {

// The effort is the standard deviation of a hedged path divided by the duality gap that is aimed
// at. The gap is inversely proportional to the paths of the fit and of the nested simulations, so
// both grow in proportion to the effort.
constexpr double least_effort = 16;
constexpr double most_first_effort = 400;
constexpr double most_effort = 20'000;
constexpr double least_growth = 2;
constexpr double most_growth = 5;
// The paths per unit of effort: of the fit, of one nested simulation, and of the outer sample.
constexpr double fit_paths = 20;
constexpr double branch_paths = 10;
constexpr double least_trunk_paths = 2;

// A network has this many units, times the fourth root of the effort and the square root of the
// number of inputs.
constexpr double unit_count = 2;
constexpr double most_counted_inputs = 12;
constexpr std::size_t pilot_blocks = 6;
constexpr double most_unknowns = 600;
constexpr double most_example_bytes = 5e8;
constexpr double least_lanes = 12;
constexpr std::size_t least_trunks = 2;
constexpr std::size_t most_trunks = 2048;

// The shares of the tolerance for the duality gaps (half of their sum, with its noise), and for the
// error of treating an American as a Bermudan.
constexpr double good_gap_share = 0.55;
constexpr double remainder_share = 0.2;
// The search ends when a refinement leaves more than this share of the gap.
constexpr double least_gain = 0.85;

// With time for less work than this, an American keeps the least number of periods.
constexpr double least_unhurried_work = 2e8;
// Under max_seconds, the price is assumed to get this share of the paths that there is time for.
constexpr double hurried_share = 0.1;
// A fit costs this many times as much as simulating its paths.
constexpr double fit_markup = 8;

[[noreturn]] void refuse_overflow() {
  refuse("the model",
         "one under which a contract with early exercise stays below 1e30 (shorten the maturity, "
         "or lower the variance)",
         "an overflow");
}

/// The duality gap as a source of error. Each refinement refits and measures with more effort.
class Searcher final : public ErrorSource {
 public:
  Searcher(const Request& request, std::size_t contract, const Policy& policy)
      : request_(&request), scheduler_(request), contract_(contract), policy_(policy) {}

  [[nodiscard]] std::string name() const override { return "rule of exercise"; }
  [[nodiscard]] std::vector<double> bound(double /*doubt*/) const override {
    return {best_ ? best_->allowance() : 0};
  }

  [[nodiscard]] std::optional<Offer> next(const Budget& /*budget*/) const override {
    if (!best_) return Offer{Offer::Need::essential};
    const bool goes_on =
        excess() > 1 && has_gained_ && effort_ < most_effort && !request_->options().paths;
    return goes_on ? std::optional(Offer{Offer::Need::required}) : std::nullopt;
  }

  bool refine(const Budget& /*budget*/, Choices& choices) override {
    const double deviation = std::max(pilot_rule_.deviations[0],
                                      pilot_rule_.deviations[pilot_rule_.deviations.size() / 2]);
    const double wanted =
        std::floor(best_ ? std::min(effort_ * std::clamp(1.5 * excess(), least_growth, most_growth),
                                    most_effort)
                         : std::clamp(deviation / tol_, least_effort, most_first_effort));
    const double effort =
        choices.take("effort", 1.0, most_effort, [&] { return affordable_effort(wanted); });
    if (best_ && effort < wanted && !choices.replays()) return false;

    // Without time for a first fit of its own, the search keeps the rule of the pilot.
    std::optional<Bracket> found;
    Choices measured = choices;
    const auto refit_and_measure = [&] { found = measure(refit(effort), effort, measured); };
    if (best_) {
      refit_and_measure();
    } else if (!scheduler_.has_time(0.5) || !request_->clock().attempt(refit_and_measure)) {
      policy_ = pilot_;
      found = measure(pilot_rule_, effort, measured = choices);
      found->out_of_time = true;
    }
    choices = std::move(measured);
    effort_ = wanted;
    has_gained_ = !best_ || found->allowance() < least_gain * best_->allowance();
    if (!best_ || found->allowance() < best_->allowance()) best_ = std::move(found);
    return true;
  }

  Bracket search(std::optional<double> tol, bool for_greeks) {
    const std::shared_ptr<const Valuation> first = part().valuation({});
    if (!first->decides()) return {policy_};
    policy_.units = units_for(*first, least_effort);
    const FittedRule& rule = pilot_rule_ = fit(affordable_pilot_blocks());
    const Goal goal = goal_of(part(), *first);
    policy_.notional = goal.notionals[0];
    pilot_ = policy_;
    tol_ = tol.value_or(goal.tols[0]);
    // The gap need not be smaller than the sampling error that the price will have.
    const double paths =
        std::min(goal.paths.value_or(HUGE_VAL),
                 hurried_share * work_per_second * goal.max_seconds / term_setup().cost);
    tol_ = std::max(tol_, usual_quantile * rule.deviations[0] / std::sqrt(paths));
    nodes_ = nodes_for(request_->options().method, *first,
                       std::max(kernel_share * tol_ / policy_.notional, default_relative_tol) *
                           first->process().spot());

    if (!policy_.american) return narrow();

    // If exercise today beats holding on by some lead, an error within it cannot change the price.
    // So the lead loosens the tolerance.
    const Lateness late = lateness(*first);
    const double own_tol = tol_;
    const auto narrow_with = [&](double lead) {
      policy_.networks.clear();
      if (scheduler_.affordable_work(1) >= least_unhurried_work) {
        policy_.holding.spacing = late.spacing_for(rule, first->profile(0).stages,
                                                   remainder_share * own_tol, lead, !for_greeks);
      }
      tol_ = own_tol + lead / 2;
      return narrow();
    };
    const double lead = late.lead_today(rule);
    Bracket bracket = narrow_with(lead);
    // The lead may be due only to a poor pilot rule. If so, search again without it.
    const double excess = bracket.gaps[0].bound + bracket.remainder.whole - bracket.lead_today;
    const auto retry = [&] {
      Bracket other = narrow_with(0);
      if (other.allowance() < bracket.allowance()) bracket = std::move(other);
    };
    if (lead > own_tol && excess > own_tol && !scheduler_.clock().attempt(retry))
      bracket.out_of_time = true;
    bracket.policy.carry_weight = late.share();
    return bracket;
  }

 private:
  Bracket narrow() {
    best_.reset();
    AccuracyLoop(
        {.tols = {tol_}, .max_seconds = request_->options().max_seconds.value_or(HUGE_VAL)},
        request_->clock(), {this}, nullptr)
        .run(request_->journal());
    Bracket bracket = *best_;
    bracket.out_of_time = bracket.out_of_time || (request_->options().max_seconds && next({}));
    return bracket;
  }

  /// The ratio of the gap to its share of the tolerance.
  [[nodiscard]] double excess() const {
    return (best_->allowance() - best_->remainder.whole) /
           (good_gap_share * std::max(tol_, best_->remainder.whole));
  }

  /// Called after an overflow. If that happened in double precision already, the model is refused.
  void switch_to_doubles() {
    if (std::exchange(precision_, Precision::full) == Precision::full) refuse_overflow();
  }

  [[nodiscard]] Request part() const {
    return request_->part({{contract_}, std::make_shared<const Policy>(policy_)},
                          request_->options());
  }

  [[nodiscard]] Lateness lateness(const Valuation& valuation) const {
    return {one_output(Access::sheet(request_->program(contract_)), policy_.holding.output),
            valuation.process()};
  }

  static std::size_t widest(const Valuation& valuation) {
    return valuation.payoff(0).ledger_rows().widest;
  }

  static std::size_t units_for(const Valuation& valuation, double effort) {
    const auto inputs = static_cast<double>(widest(valuation));
    const double wanted =
        unit_count * std::pow(effort, 0.25) * std::sqrt(std::min(inputs, most_counted_inputs));
    return static_cast<std::size_t>(
        std::min({wanted, most_unknowns / (inputs + 2), 1.0 * most_units}));
  }

  /// Uses the caller's grid, or else one that adds far less error to a rule than its fit does.
  [[nodiscard]] TermSetup term_setup() const {
    const std::shared_ptr<const Valuation> valuation =
        part().valuation({.reduction = {.conditioning = true}, .kernel_nodes = nodes_});
    Method method = request_->options().method;
    const int natural = natural_n(*valuation);
    complete_method(method, *valuation);  // Rejects bad fields before they are overwritten.
    const int levels = std::exchange(method.levels, 0);
    method.nu = 1;
    int n = method.n ? std::min(*method.n << levels, limits::n)
                     : (has_kernel(valuation->process()) ? 2 : 1) * natural;
    const bool has_long_steps = valuation->grid(1).largest_n() < natural;
    if (!method.n && has_long_steps && allows_drawn(method, *valuation)) {
      method.quadrature = Quadrature::drawn;
      n = std::max(natural / steps_per_sampled_step, 1);
    }
    method.sampler = Sampler::latin;
    method = complete_method(with_grid(method, 1, n), *valuation);
    const bool fits = valuation->profile(0).fits_single &&
                      std::abs(std::log(valuation->process().spot())) < largest_single_log_spot;
    return {
        request_->simulation(valuation, method, {.precision = fits ? precision_ : Precision::full}),
        TermKind::base};
  }

  std::uint64_t next_seed(Purpose purpose) {
    return mix_seed({request_->seed(), static_cast<std::uint64_t>(purpose), draws_++});
  }

  FittedRule fit(std::size_t blocks) {
    policy_.networks.clear();
    for (;; switch_to_doubles()) {
      std::optional<FittedRule> rule = fit_rule(term_setup(), policy_.units, blocks,
                                                next_seed(Purpose::rule), request_->threads());
      if (!rule) continue;
      policy_.networks = rule->networks;
      return std::move(*rule);
    }
  }

  /// The blocks of paths that the pilot fit has time for. Later fits use at least as many.
  std::size_t affordable_pilot_blocks() {
    if (!request_->options().max_seconds) return least_blocks_;
    const double blocks =
        scheduler_.affordable_work(1) / 2 / (fit_markup * term_setup().cost * block_paths);
    return least_blocks_ = static_cast<std::size_t>(std::clamp(blocks, 1.0, 1.0 * pilot_blocks));
  }

  [[nodiscard]] std::size_t blocks_for(const Valuation& valuation, double effort) const {
    double bytes = 0;
    for (const Stage& stage : valuation.profile(0).stages)
      bytes += static_cast<double>(Examples::rows(stage.regressors) * sizeof(float));
    const auto unknowns =
        static_cast<double>(units_for(valuation, effort) * (widest(valuation) + 2));
    const double paths =
        std::min(fit_paths * std::sqrt(unknowns) * effort, most_example_bytes / bytes);
    return std::max(static_cast<std::size_t>(paths) / block_paths, least_blocks_);
  }

  /// Halves the effort until its fit leaves half of the time for measuring the gap.
  [[nodiscard]] double affordable_effort(double effort) const {
    if (!request_->options().max_seconds) return effort;
    const TermSetup setup = term_setup();
    const auto work = [&] {
      return fit_markup * setup.cost *
             static_cast<double>(blocks_for(*setup.simulation->valuation, effort) * block_paths);
    };
    while (effort > 1 && work() > scheduler_.affordable_work(1) / 2)
      effort = std::floor(effort / 2);
    return effort;
  }

  [[nodiscard]] std::array<Gap, 2> gaps_of(const GapSample& sample, const Valuation& valuation,
                                           double deviation) const {
    std::array<Gap, 2> gaps{};
    for (const Stage& stage : valuation.profile(0).stages) {
      if (stage.side == 0) continue;
      const std::size_t party = party_of(stage.side);
      const PowerSums& sums = sample.gaps[party];
      // A mistake that the sample has missed is taken to cost half the deviation of a path.
      const double error =
          std::hypot(std::sqrt(sums.variance() / sums.count), deviation / 2 / sums.count);
      gaps[party] = {
          sums.mean(), error,
          sums.mean() + student_bound(request_->options().confidence, sums.count - 1) * error};
    }
    return gaps;
  }

  /// How many outer paths of one block there is time for. Each right on a path starts at least one
  /// tile of nested paths, which run for half of the contract's life on average.
  [[nodiscard]] std::size_t affordable_lanes(const TermSetup& setup) const {
    const auto stages = static_cast<double>(setup.simulation->valuation->profile(0).stages.size());
    const double lanes = (scheduler_.affordable_work(1) + least_unhurried_work) /
                         (stages * trunk_paths * setup.cost / 2);
    return static_cast<std::size_t>(std::min(std::max(lanes, least_lanes), 1.0 * trunk_paths));
  }

  /// The shift of the exercise threshold that would lose as much as the gaps. A shift by s reverses
  /// half of the decisions whose margin is below s, and each of those loses its margin.
  static double costly_shift(GapSample sample, const std::array<Gap, 2>& gaps) {
    std::ranges::sort(sample.margins);
    double left = 2 * (gaps[0].bound + gaps[1].bound) * sample.margin_paths;
    double shift = 0;
    for (auto margin = sample.margins.begin(); margin != sample.margins.end() && left > 0; ++margin)
      left -= shift = *margin;
    return shift;
  }

  FittedRule refit(double effort) {
    const std::shared_ptr<const Valuation> valuation = part().valuation({});
    policy_.units = units_for(*valuation, effort);
    return fit(blocks_for(*valuation, effort));
  }

  Bracket measure(const FittedRule& rule, double effort, Choices& choices) {
    const std::shared_ptr<const Valuation> valuation = part().valuation({});
    Bracket bracket{policy_};
    if (policy_.american) {
      const Lateness late = lateness(*valuation);
      bracket.remainder =
          late.remainder(rule, valuation->profile(0).stages, policy_.holding.spacing);
      bracket.lead_today = late.lead_today(rule);
    }

    const TermSetup setup = term_setup();
    const Nesting nesting{rule.deviations, affordable_lanes(setup), branch_paths * effort};
    const std::uint64_t seed = next_seed(Purpose::gap);
    GapSample sample;
    std::size_t wanted =
        std::max(static_cast<std::size_t>(least_trunk_paths * effort) / trunk_paths, least_trunks);
    const auto take_trunks = [&](std::size_t done) {
      return choices.take<std::size_t>("blocks of outer paths", 1, most_trunks,
                                       [&] { return done; });
    };
    if (choices.replays()) wanted = take_trunks(0);
    std::size_t trunks = 0;
    while (trunks < wanted) {
      std::size_t end = wanted;
      if (request_->options().max_seconds)
        end = std::min(end, trunks + static_cast<std::size_t>(request_->threads()));
      const auto walk = [&] { extend(sample, setup, nesting, seed, end, request_->threads()); };
      if (trunks == 0) {
        walk();
      } else if (!scheduler_.clock().attempt(walk)) {
        bracket.out_of_time = true;
        break;
      }
      trunks = end;
      bracket.gaps = gaps_of(sample, *valuation, rule.deviations[0]);
      if (!std::isfinite(bracket.allowance())) {
        switch_to_doubles();
        return measure(rule, effort, choices);
      }
      bracket.out_of_time = !scheduler_.has_time(1);
      if (bracket.out_of_time) break;
      if (trunks == wanted && !choices.replays()) wanted = trunks_wanted(bracket, trunks);
    }
    take_trunks(trunks);
    bracket.costly_shift = costly_shift(sample, bracket.gaps);
    return bracket;
  }

  /// The blocks of outer paths to use. More are added if that should bring the gap within its
  /// share, or is needed to judge the rule.
  [[nodiscard]] std::size_t trunks_wanted(const Bracket& bracket, std::size_t trunks) const {
    const double mean = (bracket.gaps[0].mean + bracket.gaps[1].mean) / 2;
    const double noise = bracket.allowance() - bracket.remainder.whole - mean;
    const double room = std::max(good_gap_share * tol_ - mean, mean / 3);
    if (noise <= room) return trunks;
    const double growth = std::clamp(std::pow(noise / room, 2), 1.25, 2.0);
    return std::min(static_cast<std::size_t>(std::ceil(static_cast<double>(trunks) * growth)),
                    most_trunks);
  }

  const Request* request_;
  Scheduler scheduler_;
  std::size_t contract_;
  Policy policy_;
  Policy pilot_;  // The policy of the first, small fit.
  FittedRule pilot_rule_;
  std::optional<Bracket> best_;
  double effort_{};
  bool has_gained_{};  // Whether the last refinement narrowed the gap by enough to try another.
  Precision precision_ = Precision::single;
  int nodes_ = 2;  // Enough for the pilot under a rough kernel.
  std::size_t least_blocks_ = pilot_blocks;
  double tol_{};
  std::uint64_t draws_{};
};

}  // namespace

Bracket search_policy(const Request& request, std::size_t contract, std::size_t output,
                      std::optional<double> tol, bool for_greeks) {
  const Program& program = request.program(contract);
  const Policy first{.holding = {.output = output, .spacing = {least_periods}},
                     .american = is_american(Access::sheet(program))};
  return Searcher(request, contract, first).search(tol, for_greeks);
}

}  // namespace heston_rg::detail
