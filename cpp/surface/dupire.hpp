// Dupire's forward equation, written for the total implied variance w at k = log(strike / forward):
//
//   dw/dt = local variance * g,     g = (1 - k w' / (2 w))^2 - w'^2 (1 / w + 1 / 4) / 4 + w'' / 2.
//
// The risk-neutral density is g times a positive factor, so g > 0 rules out butterfly and calendar
// arbitrage at once. Unlike a price, w is smooth and of ordinary size however far the strike, so
// few nodes serve. It is a cubic B-spline in u = asinh(k / width), and the equation holds at its
// knots. Time takes the L-stable implicit Runge-Kutta step of order 2 and two stages.
#pragma once

#include <vector>

#include "surface/local_vol.hpp"

namespace heston_rg::detail {

/// Knots at u = spacing (i - below), for i up to below + above. Beyond them w is constant.
struct StrikeMesh {
  double width{};
  double spacing{};
  std::size_t below{};
  std::size_t above{};

  [[nodiscard]] std::size_t size() const { return below + above + 1; }
};

class DupireSolver {
 public:
  /// It starts today. With `has_slopes` it also follows the derivatives by every coefficient.
  DupireSolver(const LocalVol& local, const StrikeMesh& mesh, bool has_slopes);

  /// False if the step's equations have no solution nearby, which leaves the solver spoilt.
  [[nodiscard]] bool step_to(double time);

  /// The coefficients of the B-splines of w.
  [[nodiscard]] const std::vector<double>& controls() const { return controls_; }
  /// The number of the local volatility's coefficients that have had an effect so far.
  [[nodiscard]] std::size_t active() const { return active_; }
  /// The derivatives of one control by those.
  [[nodiscard]] const double* slopes(std::size_t node) const { return &slopes_[node * stride_]; }
  /// The least of g at the knots and halfway between them.
  [[nodiscard]] double least_density_factor() const;

 private:
  /// One row of the Jacobian of a stage, after elimination.
  struct Line {
    double lower{};
    double inverse_pivot{};
    double upper{};
    double gain{};  ///< The derivative of the stage's equation by the log of the local volatility.
  };
  struct Stage {
    std::vector<double> controls;
    std::vector<Line> lines;
  };

  void guess_first_step(double time);
  [[nodiscard]] bool solve(const std::vector<double>& base, Stage& stage);
  void follow_slopes(LocalVol::Rows rows);
  /// Solves a stage's linear equations for all slopes. `base` has their values before it.
  void solve_slopes(const Stage& stage, LocalVol::Rows rows, const std::vector<double>& base,
                    std::vector<double>& out) const;

  const LocalVol* local_;
  StrikeMesh mesh_;
  std::vector<double> log_strikes_;
  std::vector<double> per_stretch_;  // du / dk
  double time_{};
  std::vector<double> controls_;
  std::vector<double> rates_;  // Of the controls, over the last step.
  std::vector<LocalVol::Basis> bases_;
  std::vector<double> weights_;  // The local variance times the length of a stage.
  std::vector<double> viscosities_;
  std::vector<double> updates_;
  std::vector<double> second_base_;
  Stage first_;
  Stage second_;
  std::size_t stride_;
  std::size_t active_{};
  std::vector<double> slopes_;
  std::vector<double> stage_slopes_;
};

}  // namespace heston_rg::detail
