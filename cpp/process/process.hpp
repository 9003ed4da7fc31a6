// The seam between a model and the engines.
//
// A model must say where it starts, how much it varies and how it takes a step. Everything else is
// a capability that is absent by default. A technique asks for the capability that makes it valid,
// and is left out without it, so a new model is priced correctly before it is priced quickly.
#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "heston_rg/method.hpp"
#include "market/market.hpp"
#include "process/input.hpp"

namespace heston_rg::detail {

class Generator;
class KernelFit;
class LeverageTable;
class Steps;
class Term;
class Transform;
class Valuation;
struct Simulation;
struct SquareRootModel;

/// The move of the log spot that serves as a scale when a model has next to no variance.
inline constexpr double least_move = 1e-4;
inline constexpr double least_volatility = 1e-3;  ///< Likewise for a volatility.

class Process {
 public:
  Process() = default;
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  Process(Process&&) = delete;
  Process& operator=(Process&&) = delete;
  virtual ~Process() = default;

  // What every model provides. With several assets, the first three describe the most volatile
  // one, and serve only as scales.

  [[nodiscard]] virtual const Market& market() const = 0;
  /// The variance per year of the log spot today, before any leverage.
  [[nodiscard]] virtual double variance_today() const = 0;
  /// Roughly the variance of the log spot at a date. It is a scale, and no price depends on it.
  [[nodiscard]] virtual double typical_variance(double date) const = 0;
  /// The model with one input moved, or null if that takes the input out of its range.
  [[nodiscard]] virtual std::shared_ptr<const Process> shifted(const Input& input,
                                                               double shift) const = 0;
  /// The model's steps on the grids of one term.
  [[nodiscard]] virtual std::unique_ptr<Steps> steps(const Simulation& simulation,
                                                     const Term& term) const = 0;

  // Capabilities.

  /// A characteristic function. It gives Fourier prices, the means of control variates, and a bias
  /// that is computed instead of sampled.
  [[nodiscard]] virtual const Transform* transform() const { return nullptr; }
  /// Whether the log spot is normal given the path of the variance. Black's formula and chances of
  /// survival then smooth the payoff.
  [[nodiscard]] virtual bool is_conditionally_normal() const { return false; }
  /// Whether returns do not depend on the level of the spot. Bumps of the spot and of the curves
  /// then share their paths, and cash dividends can be taken off afterwards.
  [[nodiscard]] virtual bool scales_with_spot() const { return false; }
  /// Whether its steps work on rows of floats too.
  [[nodiscard]] virtual bool has_single_precision() const { return false; }
  /// Its coefficients, if it is made of square-root factors. Adjoint Greeks, hedges, importance
  /// sampling and rules of exercise are built from them.
  [[nodiscard]] virtual const SquareRootModel* square_root() const { return nullptr; }
  /// Its pricing equation, if the spot and one variance are all of its state and neither jumps.
  /// Finite differences solve it.
  [[nodiscard]] virtual const Generator* generator() const { return nullptr; }
  /// A factor on the spot's volatility that depends on time and on the spot. The coefficients of
  /// `square_root` and `generator` leave it out. The model's steps then follow its cash dividends.
  [[nodiscard]] virtual const LeverageTable* leverage() const { return nullptr; }
  /// For a rough model: the fit of the kernel that is simulated in its place.
  [[nodiscard]] virtual const KernelFit* kernel_fit() const { return nullptr; }

  // Descriptions. The defaults are those of one continuous asset under a deterministic rate.

  /// True for a MultiAsset, even one of a single asset.
  [[nodiscard]] virtual bool joint() const { return false; }
  [[nodiscard]] virtual std::size_t asset_count() const { return 1; }
  [[nodiscard]] virtual const Process& asset(std::size_t /*index*/) const { return *this; }
  /// The correlation of two spots' Brownian motions.
  [[nodiscard]] virtual double correlation(std::size_t /*i*/, std::size_t /*j*/) const { return 1; }
  [[nodiscard]] virtual bool has_jumps() const { return false; }
  [[nodiscard]] virtual bool has_random_rate() const { return false; }
  /// The number of variances and rates that a step moves.
  [[nodiscard]] virtual std::size_t factor_count() const { return 1; }
  /// The dates before the horizon on which a parameter changes, in no order.
  [[nodiscard]] virtual std::vector<double> breaks(double /*horizon*/) const { return {}; }
  /// If the model changes fastest near today, so that steps must be graded: dates that close in on
  /// today, the latest first.
  [[nodiscard]] virtual std::vector<double> early_knots(double /*horizon*/) const { return {}; }
  /// The least n whose steps follow a volatility that changes steeply with the spot.
  [[nodiscard]] virtual double resolving_n(double /*horizon*/) const { return 0; }
  /// The typical move of the log spot by a date, and no less than a jump.
  [[nodiscard]] virtual double typical_move(double date) const {
    return std::sqrt(typical_variance(date));
  }
  /// One over the shortest time in which the variance changes much. Steps must be short beside it.
  [[nodiscard]] virtual double fastest_rate(double /*horizon*/) const { return 0; }

  /// Fills in the fields of a method that choose among the model's steps, and refuses a choice that
  /// it does not have. By default it has none.
  virtual void choose_scheme(Method& method, const Valuation& valuation) const;

  /// The name of each number that `shifted` can move, as `params` of the Greeks spells it.
  [[nodiscard]] virtual std::vector<std::string> parameter_names() const { return {}; }
  /// A shift of these parameters that changes a price by about its own size. It refuses a name that
  /// the model does not have.
  [[nodiscard]] virtual double parameter_scale(const Input& input, double horizon) const;
  /// All the numbers that a Course can move.
  [[nodiscard]] virtual std::vector<double> numbers() const { return {}; }

  [[nodiscard]] double spot() const { return market().spot; }
  [[nodiscard]] double log_forward(double date) const { return market().log_forward(date); }
  /// A shift of the rate that moves the forward as much as the spot typically moves.
  [[nodiscard]] double rate_scale(double horizon) const;
};

/// The coefficients of a model that is known to have square-root factors. It throws for any other.
const SquareRootModel& square_root_of(const Process& process);

/// Whether any of its assets has a leverage.
bool has_leverage(const Process& process);

/// The typical square of the leverage until a date, which is 1 without one.
double squared_leverage(const Process& process, double date);

/// Whether its variance has a memory, as that of a rough or a multifactor model has.
bool has_kernel(const Process& process);

/// The kernel that is simulated in place of a rough one. Empty for other models.
std::optional<Kernel> fitted_kernel(const Process& process);

/// Refuses rates and jumps under which the squares of prices would leave the range of a double.
void check_growth(const Process& asset, double horizon);

}  // namespace heston_rg::detail
