#include "estimation/expectations.hpp"

#include <cmath>

namespace heston_rg::detail {
namespace {

constexpr double rounding = 1e-15;  // Relative, of each value; a finite difference magnifies it.

/// Of one scenario in one combination or direction.
struct Share {
  std::size_t combination;
  double weight;
  double control_weight;
};

/// The first `controls` values count with the weight for controls.
void add(Means& total, std::size_t first, const Share& share, std::size_t controls,
         const Means& means) {
  for (std::size_t i = 0; i < means.values.size(); ++i) {
    const double weight = i < controls ? share.control_weight : share.weight;
    if (weight == 0) continue;
    total.values[first + i] += weight * means.values[i];
    total.errors[first + i] +=
        std::abs(weight) * (means.errors[i] + rounding * std::abs(means.values[i]));
  }
}

/// with_law(scenario, use) calls use(the scenario's law).
template <class WithLaw>
Expectations expect(const Portfolio& portfolio, const Wanted& wanted, WithLaw with_law) {
  const std::vector<Combination>& combinations = portfolio.combinations();
  const std::vector<Direction>& directions = portfolio.directions();
  const std::vector<double> rows((combinations.size() + directions.size()) * portfolio.rows());
  const std::vector<double> prices(portfolio.outputs().size());
  Expectations total{{rows, rows}, {prices, prices}};
  // The price that the directions differentiate is no output.
  const std::size_t output_combinations = portfolio.first_adjoint() / portfolio.strikes();
  const auto add_scenario = [&](const Scenario& scenario, const std::vector<Share>& shares) {
    with_law(scenario, [&](const Law& law) {
      std::size_t first_strike = 0;
      for (std::size_t c = 0; c < portfolio.contracts(); ++c) {
        const Payoff& payoff = portfolio.payoff(c);
        const Means means = wanted.rows[c] ? payoff.means(law, scenario.elapsed) : Means();
        const Means exact = wanted.prices[c] ? payoff.exact(law, scenario.elapsed) : Means();
        for (const Share& share : shares) {
          const std::size_t i = share.combination;
          add(total.rows, i * portfolio.rows() + portfolio.first_row(c), share,
              payoff.profile().controls, means);
          if (i == output_combinations) continue;
          add(total.prices,
              (i < output_combinations ? i : i - 1) * portfolio.strikes() + first_strike, share, 0,
              exact);
        }
        first_strike += payoff.profile().strikes();
      }
    });
  };
  for (std::size_t s = 0; s < portfolio.scenarios().size(); ++s) {
    std::vector<Share> shares;
    shares.reserve(combinations.size());
    for (std::size_t i = 0; i < combinations.size(); ++i) {
      shares.push_back({i, combinations[i].weights[s], combinations[i].control_weight(s)});
    }
    add_scenario(portfolio.scenarios()[s], shares);
  }
  for (std::size_t d = 0; d < directions.size(); ++d) {
    for (const auto& [scenario, weight] : directions[d].points) {
      add_scenario(scenario, {{combinations.size() + d, weight, weight}});
    }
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
         static_cast<double>(simulation.transitions.size() * portfolio.laws());
}

}  // namespace heston_rg::detail
