#include "models/rough/kernel_error.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "models/heston/model_law.hpp"
#include "models/rough/kernel_fit.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// Puts are also priced over the first third of the life, since short returns feel the fast nodes.
constexpr double early_periods = 3;
// Log strikes in typical moves; the skew puts most of a kernel's error below the forward.
constexpr std::array<double, 4> log_strikes{-1.5, -0.7, 0, 0.7};
constexpr double least_put_variance = 1e-12;  // So that the strikes differ.
// The last period is at least this share of the life, since shorter puts take long to invert.
constexpr double shortest_put_share = 1.0 / 64;
// The puts' accuracy is this share of the error sought, within what the solver reaches quickly.
constexpr double put_accuracy_share = 0.1;
constexpr double finest_put_accuracy = 1e-9;
constexpr double coarsest_put_accuracy = 1e-5;

}  // namespace

KernelError::KernelError(const Valuation& valuation, double accuracy)
    : periods_{{0, valuation.horizon()}, {0, valuation.horizon() / early_periods}},
      accuracy_(accuracy) {
  const double dates =
      std::min(static_cast<double>(valuation.dates().size()), 1 / shortest_put_share);
  if (dates > 1) periods_.emplace_back(valuation.horizon() * (1 - 1 / dates), valuation.horizon());
  const double early =
      *std::ranges::lower_bound(valuation.dates(), long_period_share * valuation.horizon());
  if (early < periods_[1].second) periods_.emplace_back(0, early);
  rough_puts_ = puts(square_root_of(valuation.process()));
}

std::vector<double> KernelError::puts(const SquareRootModel& model) const {
  std::vector<double> values;
  for (const auto& [start, end] : periods_) {
    const double variance = model.typical_variance(end) - model.typical_variance(start);
    const double move = std::sqrt(std::clamp(variance, least_put_variance, 1.0));
    const LogSum gain{.payment = end,
                      .shift = model.log_forward(start) - model.log_forward(end),
                      .dates = {start, end},
                      .weights = {-1, 1}};
    std::vector<double> strikes;
    strikes.reserve(log_strikes.size());
    for (const double x : log_strikes) strikes.push_back(std::exp(x * move));
    const ModelLaw law(model,
                       std::clamp(accuracy_ * move, finest_put_accuracy, coarsest_put_accuracy));
    for (const double put : law.puts(gain, PutPayoff::vanilla, strikes).values) {
      values.push_back(put * std::exp(model.rate.integral(end)) / move);
    }
  }
  return values;
}

double KernelError::of(const SquareRootModel& fitted) const {
  const std::vector<double> values = puts(without_hurst(fitted));
  double largest = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    largest = std::max(largest, std::abs(values[i] - rough_puts_[i]));
  }
  return largest;
}

int nodes_for_puts(const Valuation& valuation, double error) {
  SquareRootModel model = square_root_of(valuation.process());
  SquareRoot& factor = model.factors[0];
  const double relative =
      error / (model.spot * std::min(typical_move(model, valuation.horizon()), 1.0));
  const KernelError put_error(valuation, put_accuracy_share * relative);
  int nodes = 1;
  for (; nodes < max_fitted_nodes; ++nodes) {
    factor.kernel = fit_kernel(*factor.hurst, valuation.horizon(), nodes);
    if (put_error.of(model) <= relative) break;
  }
  return nodes;
}

}  // namespace heston_rg::detail
