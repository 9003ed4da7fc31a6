#include "estimation/expectations.hpp"

#include <cmath>

namespace heston_rg::detail {
namespace {

constexpr double rounding = 1e-15;  // Relative, of each value; a finite difference magnifies it.

/// The first `controls` values count with the combination's weight for controls.
void add(Means& total, std::size_t first, const Combination& combination, std::size_t scenario,
         std::size_t controls, const std::vector<double>& values,
         const std::vector<double>& errors) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double weight =
        i < controls ? combination.control_weight(scenario) : combination.weights[scenario];
    if (weight == 0) continue;
    total.values[first + i] += weight * values[i];
    total.errors[first + i] += std::abs(weight) * (errors[i] + rounding * std::abs(values[i]));
  }
}

/// with_law(scenario, use) calls use(the scenario's law).
template <class WithLaw>
Expectations expect(const Portfolio& portfolio, const Wanted& wanted, WithLaw with_law) {
  const std::vector<Combination>& combinations = portfolio.combinations();
  const std::vector<double> rows(combinations.size() * portfolio.rows());
  const std::vector<double> prices(portfolio.outputs().size());
  const std::size_t strikes = prices.size() / combinations.size();
  Expectations total{{rows, rows}, {prices, prices}};
  for (std::size_t s = 0; s < portfolio.scenarios().size(); ++s) {
    with_law(portfolio.scenarios()[s], [&](const Law& law) {
      std::size_t first_strike = 0;
      for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
        const Payoff& payoff = portfolio.payoff(c);
        const double elapsed = portfolio.scenarios()[s].elapsed;
        const Means means = wanted.rows[c] ? payoff.means(law, elapsed) : Means();
        const Means exact = wanted.prices[c] ? payoff.exact(law, elapsed) : Means();
        for (std::size_t i = 0; i < combinations.size(); ++i) {
          add(total.rows, i * portfolio.rows() + portfolio.first_row(c), combinations[i], s,
              payoff.profile().controls, means.values, means.errors);
          add(total.prices, i * strikes + first_strike, combinations[i], s, 0, exact.values,
              exact.errors);
        }
        first_strike += payoff.profile().strikes();
      }
    });
  }
  return total;
}

}  // namespace

std::pair<double, double> Expectations::constant(const Portfolio& portfolio, const Output& output,
                                                 const std::vector<double>& betas) const {
  const std::size_t first = first_row(portfolio, output);
  double value = rows.values[first + output.row];
  double error = rows.errors[first + output.row];
  for (std::size_t i = 0; i <= output.controls; ++i) {
    const double beta = betas[output.first_beta + i];
    if (beta == 0) continue;
    const std::size_t row =
        first + (i < output.controls ? output.first_control + i : output.row + 1);
    value -= beta * rows.values[row];
    error += std::abs(beta) * rows.errors[row];
  }
  return {value, error};
}

Wanted every_row(const Portfolio& portfolio) {
  return {std::vector(portfolio.contracts(), true), std::vector(portfolio.contracts(), false)};
}

Expectations model_expectations(const Portfolio& portfolio, const Wanted& wanted, double accuracy) {
  return expect(portfolio, wanted, [&](const Scenario& scenario, const auto& use) {
    use(ModelLaw(scenario.dynamics, accuracy));
  });
}

Expectations kernel_expectations(const Portfolio& portfolio, const Wanted& wanted,
                                 double accuracy) {
  return expect(portfolio, wanted, [&](const Scenario& scenario, const auto& use) {
    const Dynamics simulated = without_hurst(scenario.dynamics);
    use(ModelLaw(simulated, accuracy));
  });
}

Expectations scheme_expectations(const Simulation& simulation, const std::vector<TermKind>& kinds,
                                 const Wanted& wanted, double accuracy) {
  return expect(*simulation.portfolio, wanted, [&](const Scenario& scenario, const auto& use) {
    use(simulation.law(scenario, kinds, accuracy));
  });
}

double expectations_cost(const Simulation& simulation, TermKind kind) {
  const Portfolio& portfolio = *simulation.portfolio;
  const Term term = simulation.term(kind);
  double transforms = 0;
  for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
    const Profile& profile = portfolio.profile(c);
    transforms += profile.transforms;
    if (profile.continuous && profile.own_controls) {
      transforms += static_cast<double>(term.finest_steps());
    }
  }
  return transforms * transform_cost(term) *
         static_cast<double>(simulation.transitions.size() * portfolio.scenarios().size());
}

}  // namespace heston_rg::detail
