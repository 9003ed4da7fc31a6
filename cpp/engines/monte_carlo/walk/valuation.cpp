#include "engines/monte_carlo/walk/valuation.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <stdexcept>

#include "contracts/contract.hpp"
#include "execution/interrupt.hpp"
#include "heston_rg/limits.hpp"
#include "support/check.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t knots_for_greeks = 9;
// If every contract ends today, the grid still needs a length. It gets a day, which nothing reads.
constexpr double idle_horizon = 1.0 / 365;

/// Adds the dates on which the forward rate jumps.
void add_kinks(const ForwardCurve& curve, double horizon, std::vector<double>& dates) {
  for (std::size_t i = 0; i < curve.ends.size() && curve.ends[i] < horizon; ++i) {
    if (std::abs(curve.forwards[i + 1] - curve.forwards[i]) > 1e-12) dates.push_back(curve.ends[i]);
  }
}

/// Switches off each form of variance reduction that needs a capability which the model lacks.
Reduction supported_reduction(Reduction reduction, const Process& process) {
  reduction.hedges_ledger = reduction.conditioning;
  // Conditioning replaces the squared jumps by their mean, which is read from the coefficients.
  const bool has_unknown_jumps = process.has_jumps() && process.square_root() == nullptr;
  if (!process.is_conditionally_normal() || has_unknown_jumps)
    reduction.conditioning = reduction.branches = false;
  reduction.hedges = reduction.controls && process.square_root() != nullptr;
  if (process.transform() == nullptr)
    reduction.controls = reduction.parity = reduction.option_sums = false;
  return reduction;
}

}  // namespace

Valuation::Valuation(Problem problem, Reduction reduction)
    : problem_(std::move(problem)), reduction_(supported_reduction(reduction, process())) {
  for (const ModelVariant& variant : variants()) {
    if (variant.walk == walks_.size()) walks_.push_back(&variant);
  }
  const auto& [chosen, policy] = problem_.selection;
  const std::size_t count = chosen.empty() ? problem_.contracts->size() : chosen.size();
  payoffs_.reserve(count);
  for (std::size_t c = 0; c < count; ++c) {
    poll_interrupt();
    const std::size_t place = chosen.empty() ? c : chosen[c];
    const Contract& contract = problem_.contracts->at(place);
    // Branches mark a valuation for Greeks even before it has any bumps or directions. So this
    // reads the reduction as it was asked for, since the model may have switched them off.
    payoffs_.emplace_back(program_of(contract, process().asset_count()), process(), reduction_,
                          policy, is_price() && !reduction.branches);
    if (directions().size() + spot_bumps().size() > 0 && payoffs_.back().profile().can_jump)
      throw std::logic_error("a sweep cannot differentiate a jump");
    is_free_form_.push_back(!problem_.is_free_form.empty() && problem_.is_free_form[place]);
  }
  for (std::size_t c = 0; c < contracts(); ++c) first_rows_.push_back(rows() + profile(c).rows());
  for (std::size_t combination = 0; combination < combinations().size(); ++combination) {
    for (std::size_t c = 0; c < contracts(); ++c) {
      const Profile& one = profile(c);
      for (std::size_t strike = 0; strike < one.strikes(); ++strike) {
        fitted_.push_back({combination, c, strike, first_row(c), one.controls,
                           first_row(c) + one.payoff_row(strike), one.own_controls, betas_,
                           combinations()[combination].units});
        betas_ += one.controls + 1;
      }
    }
  }
  const std::span prices = std::span(fitted_).last(directions().empty() ? 0 : strikes());
  outputs_.assign(fitted_.data(), prices.data());
  for (std::size_t d = 0; d < directions().size(); ++d) {
    for (Output output : prices) {
      output.combination = combinations().size() + d;
      output.units = directions()[d].units;
      outputs_.push_back(output);
    }
  }
  collect_dates();
}

double Valuation::magnification(std::size_t output) const {
  const std::size_t index = outputs_[output].combination;
  double sum = 0;
  if (index < combinations().size()) {
    for (const double weight : combinations()[index].weights) sum += std::abs(weight);
    for (const WeightedDelta& delta : combinations()[index].deltas)
      sum += std::abs(delta.weight / spot_bumps()[delta.bump].shift);
  } else {
    for (const auto& point : directions()[index - combinations().size()].points)
      sum += std::abs(point.weight);
  }
  return sum;
}

std::size_t Valuation::laws() const {
  std::size_t count = variants().size();
  for (const Direction& direction : directions()) count += direction.points.size();
  return count;
}

void Valuation::collect_dates() {
  for (std::size_t c = 0; c < contracts(); ++c) {
    const Profile& one = profile(c);
    dates_.insert(dates_.end(), one.dates.begin(), one.dates.end());
    dates_.push_back(one.maturity);
    horizon_ = std::max(horizon_, one.maturity);
    continuous_ = continuous_ || one.continuous;
    realised_ = realised_ || one.realised;
    extremes_ = extremes_ || one.extremes;
    knocks_ = knocks_ || one.knocks;
    all_have_transforms_ = all_have_transforms_ && one.has_transform;
    squares_jumps_ = squares_jumps_ || one.squares_jumps;
  }
  if (horizon_ == 0) dates_.push_back(horizon_ = idle_horizon);
  for (std::size_t i = 0; i < process().asset_count(); ++i)
    check_growth(process().asset(i), horizon_);
  const std::vector<double> breaks = process().breaks(horizon_);
  dates_.insert(dates_.end(), breaks.begin(), breaks.end());
  early_knots_ = process().early_knots(horizon_);
  // The first step reads the leverage's slope at one spot, and leaves its ripples in the price. So
  // for Greeks it must be far shorter than a bump.
  while (has_leverage(process()) && !is_price() && early_knots_.size() < knots_for_greeks)
    early_knots_.push_back((early_knots_.empty() ? horizon_ : early_knots_.back()) / 4);
  // Such a model steps its spot even if no payoff reads it.
  realised_ = realised_ || has_leverage(process());
  // A payoff that reads every step takes the carry as linear between knots, so the kinks of the
  // curves must be knots.
  if (continuous_) {
    const auto add = [&](const ModelVariant& variant) {
      if (variant.elapsed != 0) return;
      for (std::size_t i = 0; i < variant.process->asset_count(); ++i) {
        const Market& asset = variant.process->asset(i).market();
        add_kinks(asset.rate, horizon_, dates_);
        add_kinks(asset.dividend, horizon_, dates_);
      }
    };
    std::ranges::for_each(variants(), add);
    for (const Direction& direction : directions()) add(direction.points[0].variant);
  }
  std::ranges::sort(dates_);
  dates_.erase(std::unique(dates_.begin(), dates_.end()), dates_.end());
  if (dates_.size() > limits::dates + 1) {
    refuse("the number of dates, over all contracts and parameter breaks",
           "at most " + std::to_string(limits::dates), std::to_string(dates_.size()));
  }
}

}  // namespace heston_rg::detail
