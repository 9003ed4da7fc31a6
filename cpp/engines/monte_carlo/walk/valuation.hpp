// What is to be estimated: contracts, under one model or under several bumps of it.
#pragma once

#include <memory>
#include <vector>

#include "engines/monte_carlo/compiler/payoff.hpp"
#include "engines/monte_carlo/tails/tail.hpp"
#include "paper/grid.hpp"

namespace heston_rg::detail {

/// The model as given, or one bump of it.
struct ModelVariant {
  std::shared_ptr<const Process> process{};
  double elapsed{};  ///< The time that theta's bump lets pass.
  /// Variants of one walk share their paths. They differ only in the spot or the curves, under a
  /// model that scales with the spot.
  std::size_t walk{};
};

/// Default tolerances treat a derivative by the spot as if the spot were quoted at this level.
inline constexpr double usual_spot = 100;

/// How an estimate compares with the price that it is a derivative of.
struct Units {
  double size = 1;   ///< Its typical size, over that of the price.
  double money = 1;  ///< Its default tolerance, over that of the price.
};

/// A shift of one asset's spot, under which the payoff's deltas are taken on the same paths.
struct SpotBump {
  std::size_t asset{};
  double shift{};
  auto operator<=>(const SpotBump&) const = default;
};

/// One of those deltas, with its weight in a difference.
struct WeightedDelta {
  std::size_t bump{};
  std::size_t asset{};
  double weight{};
};

/// A weighted sum over the variants. A price has one, and a bumped Greek is a difference of
/// several.
struct Combination {
  std::vector<double> weights{1.0};  ///< Per variant.
  Units units{};
  /// A bump of the spot or the curves only shifts and scales the shared controls. A difference of
  /// such bumps therefore uses those of the unbumped model, which do as well.
  bool borrows_controls{};
  /// A gamma may be a difference of deltas instead, and then gives no variant a weight.
  std::vector<WeightedDelta> deltas{};

  [[nodiscard]] double control_weight(std::size_t variant) const {
    return !borrows_controls ? weights[variant] : variant == 0 ? units.size : 0;
  }
};

/// An adjoint Greek. No path is walked under its variants. Their weighted sum only tells how the
/// model's coefficients move, and how the means of the controls move with them.
struct Direction {
  struct Point {
    ModelVariant variant{};
    double weight{};
  };
  std::vector<Point> points{};
  Units units{};
};

/// The first variant is the model as given, and walks are numbered in order of appearance.
struct Problem {
  const std::vector<Contract>* contracts{};
  std::vector<ModelVariant> variants{};
  std::vector<Combination> combinations{Combination{}};
  /// If there are any, the last combination is the price, which they differentiate.
  std::vector<Direction> directions{};
  std::vector<SpotBump> spot_bumps{};
  Selection selection{};
  std::vector<Tail> tails{};  ///< The heavy tails, which importance sampling draws paths towards.
  /// Per contract, whether its slopes and jumps are unknown. The search for rare events reads this,
  /// and no path depends on it.
  std::vector<bool> is_free_form{};
};

/// One number to estimate. Its rows are counted within those of one variant or combination.
struct Output {
  std::size_t combination{};  ///< Directions are numbered after the combinations.
  std::size_t contract{};
  std::size_t strike{};
  std::size_t first_control{};
  std::size_t controls{};
  std::size_t row{};
  bool own_control{};  ///< Whether it has a control of its own, in the row after the payoff's.
  std::size_t first_beta{};  ///< It has one beta per shared control, and then one for its own.
  Units units{};
};

/// A problem's payoffs and the layout of their rows, on any grid.
class Valuation {
 public:
  Valuation(Problem problem, Reduction reduction);
  Valuation(const Valuation&) = delete;
  Valuation& operator=(const Valuation&) = delete;

  [[nodiscard]] const std::vector<ModelVariant>& variants() const { return problem_.variants; }
  [[nodiscard]] const std::vector<Combination>& combinations() const {
    return problem_.combinations;
  }
  [[nodiscard]] const std::vector<Direction>& directions() const { return problem_.directions; }
  [[nodiscard]] const std::vector<SpotBump>& spot_bumps() const { return problem_.spot_bumps; }
  [[nodiscard]] const std::vector<Tail>& tails() const { return problem_.tails; }
  [[nodiscard]] bool is_price() const {
    return variants().size() == 1 && directions().empty() && spot_bumps().empty();
  }
  /// The number of models that means are needed under: the variants, and the directions' points.
  [[nodiscard]] std::size_t laws() const;
  [[nodiscard]] const Process& process() const { return *variants()[0].process; }
  [[nodiscard]] const Reduction& reduction() const { return reduction_; }
  /// One variant of each walk.
  [[nodiscard]] const std::vector<const ModelVariant*>& walks() const { return walks_; }

  [[nodiscard]] std::size_t contracts() const { return payoffs_.size(); }
  [[nodiscard]] const Payoff& payoff(std::size_t contract) const { return payoffs_[contract]; }
  [[nodiscard]] const Profile& profile(std::size_t contract) const {
    return payoff(contract).profile();
  }
  /// Whether a rare event of any size may lie where no sample goes. That cannot happen in a
  /// built-in contract or a strip of options, whose slopes and jumps are known.
  [[nodiscard]] bool may_hide_events(std::size_t contract) const {
    return is_free_form_[contract] && !profile(contract).is_strip;
  }
  [[nodiscard]] std::size_t first_row(std::size_t contract) const { return first_rows_[contract]; }
  [[nodiscard]] std::size_t rows() const { return first_rows_.back(); }
  /// They are ordered by combination, then by contract, then by strike.
  [[nodiscard]] const std::vector<Output>& outputs() const { return outputs_; }
  /// The outputs whose betas are fitted. Adjoint Greeks share the betas of the prices that they
  /// differentiate, so those prices stand in their place here.
  [[nodiscard]] const std::vector<Output>& fitted() const { return fitted_; }
  /// The number of strikes, over all contracts.
  [[nodiscard]] std::size_t strikes() const { return fitted_.size() / combinations().size(); }
  /// The outputs before this index come from combinations, and the rest from directions.
  [[nodiscard]] std::size_t first_adjoint() const {
    return outputs_.size() - directions().size() * strikes();
  }
  /// An output's index in fitted(). For an adjoint Greek it is that of its price.
  [[nodiscard]] std::size_t fitted_place(std::size_t output) const {
    return output < first_adjoint() ? output : first_adjoint() + output % strikes();
  }
  /// The factor by which an output's finite difference can magnify the error of a price.
  [[nodiscard]] double magnification(std::size_t output) const;
  [[nodiscard]] std::size_t betas() const { return betas_; }

  [[nodiscard]] double horizon() const { return horizon_; }
  /// Every date that a grid must contain.
  [[nodiscard]] const std::vector<double>& dates() const { return dates_; }
  [[nodiscard]] Grid grid(int n, int halvings = 0) const {
    return {dates_, n, halvings, early_knots_};
  }
  [[nodiscard]] bool continuous() const { return continuous_; }
  [[nodiscard]] bool realised() const { return realised_; }
  [[nodiscard]] bool extremes() const { return extremes_; }
  /// Whether it is a single contract with early exercise.
  [[nodiscard]] bool decides() const { return !profile(0).stages.empty(); }
  [[nodiscard]] bool knocks() const { return knocks_; }
  [[nodiscard]] bool all_have_transforms() const { return all_have_transforms_; }
  [[nodiscard]] bool squares_jumps() const { return squares_jumps_; }

 private:
  void collect_dates();

  Problem problem_;
  Reduction reduction_;
  std::vector<const ModelVariant*> walks_;
  std::vector<Payoff> payoffs_;
  std::vector<bool> is_free_form_;
  std::vector<std::size_t> first_rows_{0};
  std::vector<Output> outputs_;
  std::vector<Output> fitted_;
  std::size_t betas_{};
  std::vector<double> dates_;
  double horizon_{};
  std::vector<double> early_knots_;
  bool continuous_{};
  bool realised_{};
  bool extremes_{};
  bool knocks_{};
  bool all_have_transforms_ = true;
  bool squares_jumps_{};
};

}  // namespace heston_rg::detail
