// Results. Every list of numbers has one entry per strike.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "heston_rg/method.hpp"
#include "heston_rg/models.hpp"
#include "heston_rg/plan.hpp"

namespace heston_rg {

namespace detail {
struct Pairing;
}

struct TermEstimate {
  std::vector<double> mean{};
  std::vector<double> std_error{};
  std::vector<double> variance{};  ///< Of one weighted path. For "refine", the paper's V(n).
  std::int64_t paths{};
};

/// How a Greek was found: by the transpose of the pricing, from prices under bumped inputs, or from
/// neighbouring nodes of a grid.
enum class Differentiation : std::uint8_t { adjoint, bump, grid };

struct Estimate {
  std::vector<double> value{};
  std::vector<double> std_error{};
  /// The allowance for discretisation error; empty when the caller fixed n.
  std::optional<std::vector<double>> bias{};
  std::vector<double> ci_low{};  ///< The sampling interval, widened by bias.
  std::vector<double> ci_high{};
  bool converged = true;                        ///< False when a limit stopped the run before tol.
  std::map<std::string, TermEstimate> terms{};  ///< By name: "base", "refine", "halved@24".
  Method method{};                              ///< What was run, with every choice filled in.
  std::optional<Kernel> kernel{};               ///< The kernel simulated in place of a rough one.
  std::uint64_t seed{};
  double seconds{};
  std::optional<Differentiation> derivative{};  ///< Empty for a price.
  /// With early exercise: a lower and an upper estimate, whose means enclose the price. Else empty.
  std::vector<Estimate> bounds{};
  std::shared_ptr<const Plan> plan{};  ///< All estimates of one call share it.
  /// Without paths std_error is 0, the whole error is in bias, and terms and method are empty.
  Engine engine = Engine::monte_carlo;
  std::shared_ptr<const detail::Pairing> pairing{};  ///< For the library's own use.
};

/// Under MultiAsset, each strike has a delta and a vega for each asset, and a gamma for each pair:
/// entry (strike, i, j) is at (strike * assets + i) * assets + j.
struct Greeks {
  Estimate delta{};
  Estimate gamma{};
  Estimate vega{};   ///< Per unit of sqrt(v0).
  Estimate theta{};  ///< Per year passing.
  Estimate rho{};    ///< Per unit of a parallel shift of the rate.
  std::map<std::string, Estimate> params{};
  /// With Options::second_order: the derivatives of delta and of vega in sqrt(v0), shaped as vega.
  std::optional<Estimate> vanna{};
  std::optional<Estimate> volga{};
};

/// The exact mean of the estimator on a fixed grid, and of each of its terms.
struct SchemeValue {
  std::vector<double> value{};
  std::map<std::string, std::vector<double>> terms{};
};

}  // namespace heston_rg
