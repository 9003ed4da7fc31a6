#include "api/path_grid.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "engines/monte_carlo/controls/expectations.hpp"
#include "engines/monte_carlo/errors/weak_order.hpp"
#include "engines/monte_carlo/walk/method.hpp"
#include "engines/monte_carlo/walk/simulation.hpp"
#include "heston_rg/heston_rg.hpp"
#include "models/heston/model_law.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail {
namespace {

// A put's standard error is of the order of spot * move / sqrt(paths), where move is the typical
// return. Its bias may be this share of that, plus least_error times the spot.
constexpr double error_share = 0.1;
constexpr double least_error = 1e-6;
constexpr int most_default_n = 2048;  // A finer grid is left to the caller to ask for.
// Transforms are asked for this share of the error, within the range that they reach quickly.
constexpr double accuracy_share = 0.05;
constexpr double finest_accuracy = 1e-9;
constexpr double coarsest_accuracy = 1e-5;

}  // namespace

double allowed_put_bias(const Valuation& valuation, double paths) {
  const double move = std::min(valuation.process().typical_move(valuation.horizon()), 1.0);
  return valuation.process().spot() * (error_share * move / std::sqrt(paths) + least_error);
}

int n_for_puts(const std::shared_ptr<const Valuation>& valuation, const Method& method,
               double error) {
  const SquareRootModel simulated = without_hurst(square_root_of(valuation->process()));
  const LogSum last = log_spot(valuation->horizon(), valuation->horizon());
  const double forward = std::exp(simulated.log_forward(valuation->horizon()));
  const double move = std::exp(std::min(typical_move(simulated, valuation->horizon()), 1.0));
  const std::array strikes{forward / move, forward, forward * move};
  const double accuracy =
      std::clamp(accuracy_share * error / simulated.spot, finest_accuracy, coarsest_accuracy);
  const PutPrices truth = ModelLaw(simulated, accuracy).puts(last, PutPayoff::vanilla, strikes);
  const int most = std::min(largest_allowed_n(*valuation, 1), most_default_n);
  for (int n = first_n(1);; n *= 2) {
    n = valuation->grid(std::min(n, most)).largest_n();
    if (n >= most) return n;
    const Simulation simulation(valuation, with_grid(method, 1, n), instruction_set());
    const PutPrices puts =
        scheme_law(simulation, valuation->variants()[0], {TermKind::base}, accuracy)
            ->puts(last, PutPayoff::vanilla, strikes);
    bool close = true;
    for (std::size_t i = 0; i < strikes.size(); ++i) {
      close = close && std::abs(puts.values[i] - truth.values[i]) <= error + truth.errors[i];
    }
    if (close) return n;
  }
}

// At natural_n, the bias of an exchange option is about 1 / 200 of its payoff's standard deviation.
// The grid is refined until that bias should be half of the standard error.
int n_by_rule(const Valuation& valuation, double paths) {
  constexpr double paths_at_natural_n = 1e4;
  constexpr double least_multiple = 2;
  constexpr double least_seen_order = 0.9;
  const double order = std::max(joint_order(valuation), least_seen_order);
  const double multiple =
      std::max(std::pow(paths / paths_at_natural_n, 0.5 / order), least_multiple);
  const double most = std::min(largest_allowed_n(valuation, 1), most_default_n);
  return valuation.grid(static_cast<int>(std::min(multiple * natural_n(valuation), most)))
      .largest_n();
}

}  // namespace heston_rg::detail
