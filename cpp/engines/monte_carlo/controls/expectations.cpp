#include "engines/monte_carlo/controls/expectations.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace heston_rg::detail {
namespace {

// The relative rounding error of each value. It counts because a finite difference magnifies it.
constexpr double rounding = 1e-15;

/// The weights of one variant in one combination or direction.
struct VariantWeights {
  std::size_t combination;
  double weight;
  double control_weight;
};

/// The first `controls` values count with the weight for controls.
void add(Means& total, std::size_t first, const VariantWeights& share, std::size_t controls,
         const Means& means) {
  for (std::size_t i = 0; i < means.values.size(); ++i) {
    const double weight = i < controls ? share.control_weight : share.weight;
    if (weight == 0) continue;
    total.values[first + i] += weight * means.values[i];
    total.errors[first + i] +=
        std::abs(weight) * (means.errors[i] + rounding * std::abs(means.values[i]));
  }
}

using LawOf = std::function<std::unique_ptr<const Law>(const ModelVariant&)>;

Expectations expectations_under(const Valuation& valuation, const Wanted& wanted,
                                const LawOf& law_of) {
  const std::vector<Combination>& combinations = valuation.combinations();
  const std::vector<Direction>& directions = valuation.directions();
  const std::vector<double> rows((combinations.size() + directions.size()) * valuation.rows());
  const std::vector<double> prices(valuation.outputs().size());
  Expectations total{{rows, rows}, {prices, prices}};
  if (std::ranges::count(wanted.rows, true) + std::ranges::count(wanted.prices, true) == 0)
    return total;
  // The price that the directions differentiate is no output.
  const std::size_t output_combinations = valuation.first_adjoint() / valuation.strikes();
  const auto add_variant = [&](const ModelVariant& variant,
                               const std::vector<VariantWeights>& shares) {
    const std::unique_ptr<const Law> law = law_of(variant);
    std::size_t first_strike = 0;
    for (std::size_t c = 0; c < valuation.contracts(); ++c) {
      const Payoff& payoff = valuation.payoff(c);
      const Means means =
          wanted.rows[c] ? payoff.means(*law, *variant.process, variant.elapsed) : Means();
      const Means exact =
          wanted.prices[c] ? payoff.exact(*law, *variant.process, variant.elapsed) : Means();
      for (const VariantWeights& share : shares) {
        const std::size_t i = share.combination;
        add(total.rows, i * valuation.rows() + valuation.first_row(c), share,
            payoff.profile().controls, means);
        if (i == output_combinations) continue;
        add(total.prices,
            (i < output_combinations ? i : i - 1) * valuation.strikes() + first_strike, share, 0,
            exact);
      }
      first_strike += payoff.profile().strikes();
    }
  };
  for (std::size_t s = 0; s < valuation.variants().size(); ++s) {
    std::vector<VariantWeights> shares;
    shares.reserve(combinations.size());
    for (std::size_t i = 0; i < combinations.size(); ++i) {
      shares.push_back({i, combinations[i].weights[s], combinations[i].control_weight(s)});
    }
    add_variant(valuation.variants()[s], shares);
  }
  for (std::size_t d = 0; d < directions.size(); ++d) {
    for (const auto& [variant, weight] : directions[d].points) {
      add_variant(variant, {{combinations.size() + d, weight, weight}});
    }
  }
  return total;
}

}  // namespace

std::pair<double, double> Expectations::constant(const Valuation& valuation, const Output& output,
                                                 const std::vector<double>& betas) const {
  const std::size_t first = first_row(valuation, output);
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

Wanted every_row(const Valuation& valuation) {
  return {std::vector(valuation.contracts(), true), std::vector(valuation.contracts(), false)};
}

Expectations model_expectations(const Valuation& valuation, const Wanted& wanted, double accuracy) {
  return expectations_under(valuation, wanted, [&](const ModelVariant& variant) {
    return variant.process->transform()->law(accuracy);
  });
}

Expectations kernel_expectations(const Valuation& valuation, const Wanted& wanted,
                                 double accuracy) {
  std::shared_ptr<const Process> simulated;
  return expectations_under(valuation, wanted, [&](const ModelVariant& variant) {
    simulated = variant.process->kernel_fit()->as_simulated();
    return simulated->transform()->law(accuracy);
  });
}

Expectations scheme_expectations(const Simulation& simulation, const std::vector<TermKind>& kinds,
                                 const Wanted& wanted, double accuracy) {
  return expectations_under(*simulation.valuation, wanted, [&](const ModelVariant& variant) {
    return scheme_law(simulation, variant, kinds, accuracy);
  });
}

std::unique_ptr<const Law> scheme_law(const Simulation& simulation, const ModelVariant& variant,
                                      const std::vector<TermKind>& kinds, double accuracy) {
  return variant.process->transform()->scheme_law(simulation, variant, kinds, accuracy);
}

double expectations_cost(const Simulation& simulation, TermKind kind) {
  const Valuation& valuation = *simulation.valuation;
  const Term term = simulation.term(kind);
  double transforms = 0;
  for (std::size_t c = 0; c < valuation.contracts(); ++c) {
    const Profile& profile = valuation.profile(c);
    transforms += profile.transforms;
    if (profile.continuous && profile.own_controls) {
      transforms += static_cast<double>(term.finest_steps());
    }
  }
  return transforms * valuation.process().transform()->scheme_cost(term) *
         static_cast<double>(valuation.laws());
}

}  // namespace heston_rg::detail
