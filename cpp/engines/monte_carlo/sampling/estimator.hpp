// An estimator is a weighted sum of terms, each on a grid of its own. With base(n) the payoff on
// the grid n:
//
//   random grids    base(n) + refine(n) + ...
//   multilevel      base(n) + halved(n) + halved(2 n) + ...
//   extrapolation   base(n) + 4/3 halved(n),  or  4/3 base(2 n) - 1/3 base(n)
//
// Fitting gives each term its control variates. A fitted estimator is immutable, and the paths
// drawn for it are kept in a Sample.
#pragma once

#include <memory>
#include <vector>

#include "accuracy/goal.hpp"
#include "engines/monte_carlo/controls/expectations.hpp"
#include "engines/monte_carlo/walk/evaluator.hpp"
#include "engines/monte_carlo/walk/valuation_spec.hpp"

namespace heston_rg::detail {

/// The terms of one estimator share a valuation and a sampler. A base term, if any, comes first.
struct WeightedTerm {
  std::shared_ptr<const Simulation> simulation{};
  TermKind kind{};
  double weight = 1;
  /// A bound on the distance from `weight` to the weight that would leave no bias.
  double weight_error{};
};

/// These terms of one grid, each with weight 1.
std::vector<WeightedTerm> terms_on(const std::shared_ptr<const Simulation>& simulation,
                                   const std::vector<TermKind>& kinds);

struct FittedTerm {
  TermSetup setup;
  double weight{};
  double weight_error{};
  Coefficients coefficients{};
  /// Per output and before weighting: the constant that is added to the mean of the residuals, a
  /// bound on that constant's error, and the variance of one path.
  std::vector<double> constants{};
  std::vector<double> constant_errors{};
  std::vector<double> pilot_variances{};
  double pilot_speed = HUGE_VAL;  ///< Work per second by the clock; read only under max_seconds.

  /// The weight moved away from 0 by weight_error. Sampling errors are computed with it.
  [[nodiscard]] double cautious_weight() const;
};

struct Estimator {
  ValuationSpec spec{};
  std::uint64_t seed{};
  std::vector<FittedTerm> terms{};
  std::vector<double> scales{};  ///< Per output: the size of its changes from path to path.
  /// As in the paper, the coarse paths of the second term count in the first.
  bool reuses_coarse_paths{};
  /// In that case, the covariance of the second term with its coarse payoff, for each output.
  std::vector<double> covariances{};

  /// The term's name in a result. If its grid is not the first term's, n is added: "halved@24".
  [[nodiscard]] std::string name_of(std::size_t term) const;
  /// These three are those of the first term.
  [[nodiscard]] const Simulation& simulation() const { return *terms[0].setup.simulation; }
  [[nodiscard]] const std::vector<double>& betas() const { return terms[0].coefficients.betas; }
  [[nodiscard]] const Valuation& valuation() const { return *simulation().valuation; }
};

/// Estimators of different purposes draw independent paths from one seed.
enum class Purpose : std::uint8_t { price, truncation, rounding, hedge, kernel, rule, gap };

struct FitOptions {
  std::uint64_t seed{};
  Purpose purpose{};
  /// The controls' means under the model. If null, each term uses their means under the scheme and
  /// fits its own betas.
  const Expectations* model_means{};
  /// With the model's means: the betas of every term. If empty, they are fitted to the first.
  std::vector<double> betas{};
  double accuracy{};          ///< The accuracy to ask of the scheme's transforms.
  std::size_t pilot_paths{};  ///< 0 for as many as the betas need.
};

/// Fits each term on pilot paths. A term that has no grid to choose from is left out.
std::shared_ptr<const Estimator> fit_estimator(const ValuationSpec& spec,
                                               const std::vector<WeightedTerm>& terms,
                                               const Goal& goal, FitOptions options);

/// Gives an estimator new weights and more terms. The terms that it has already keep their fit.
std::shared_ptr<const Estimator> extend_estimator(Estimator estimator,
                                                  const std::vector<WeightedTerm>& terms,
                                                  const Goal& goal, FitOptions options);

/// The most paths of this term that one pilot has time for under max_seconds.
double paths_in_time(const TermSetup& setup, double max_seconds);

/// The most work that one term may spend on its controls' means under the scheme. If they cost
/// more, the term goes without controls.
double affordable_expectations(const Goal& goal, double path_cost);

/// An error of a transform below this share of tol is too small to change any decision.
inline constexpr double negligible_share = 0.05;

}  // namespace heston_rg::detail
