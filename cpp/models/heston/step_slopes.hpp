// The derivatives of every step's constants, for adjoint Greeks.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <memory>
#include <vector>

#include "paper/discretisation.hpp"

namespace heston_rg::detail {

/// Central differences of constants(piece, h), which returns a struct of doubles, with respect to
/// each step_input.
template <class Function>
auto slopes_of_constants(const Piece& piece, double h, Function constants) {
  constexpr double relative_step = 1e-5;  // Truncation and rounding are then both near 1e-10.
  using Constants = decltype(constants(piece, h));
  using Numbers = std::array<double, sizeof(Constants) / sizeof(double)>;
  using Inputs = std::array<double, step_input::count>;
  const Inputs sizes{piece.a, std::max(std::abs(piece.b), 1.0), piece.sigma, 1, h};
  std::array<Constants, step_input::count> all{};
  for (std::size_t input = 0; input < all.size(); ++input) {
    const double step = relative_step * sizes[input];
    // An input of 0 is on the edge of its range, and its Greek is a bump instead.
    if (step == 0) continue;
    const auto shifted = [&](double shift) {
      Inputs inputs{piece.a, piece.b, piece.sigma, piece.rho, h};
      inputs[input] += shift;
      const auto [a, b, sigma, rho, length] = inputs;
      return std::bit_cast<Numbers>(constants(Piece{piece.end, a, b, sigma, rho}, length));
    };
    Numbers slopes = shifted(step);
    std::ranges::transform(slopes, shifted(-step), slopes.begin(),
                           [&](double up, double down) { return (up - down) / (2 * step); });
    all[input] = std::bit_cast<Constants>(slopes);
  }
  return all;
}

struct StepDerivative {
  StepSlopes slopes{};
  /// For an exact step: a gamma law of slightly different shape, which gives the draw's slope.
  std::shared_ptr<const GammaQuantile> nearby_gamma{};
};

/// A value for each step of each process. Consecutive intervals with the same parameters and the
/// same length of step share theirs, which saves computing it for each date of a regular schedule.
template <class Value>
class StepTable {
 public:
  /// The values are make(the piece that the step simulates, interval, level, process).
  template <class Make>
  StepTable(const SquareRootModel& model, const Discretisation& steps, Make make)
      : intervals_(steps.grid().intervals()), levels_(steps.levels()) {
    constexpr double rounding = 1e-10;  // Periods that are meant to be equal differ by less.
    const std::vector<const SquareRoot*> processes = processes_of(model);
    for (std::size_t i = 0; i < processes.size(); ++i) {
      for (std::size_t level = 0; level < levels_; ++level) {
        const Piece* last_piece = nullptr;
        double last_length = 0;
        for (std::size_t interval = 0; interval < intervals_; ++interval) {
          const Piece& piece = processes[i]->piece_at(steps.grid().middle(interval));
          const double h = steps.length(interval, level);
          if (&piece != last_piece || std::abs(h - last_length) > rounding * h) {
            distinct_.push_back(make(inner_piece(*processes[i], piece), interval, level, i));
            last_piece = &piece;
            last_length = h;
          }
          places_.push_back(static_cast<std::uint32_t>(distinct_.size() - 1));
        }
      }
    }
  }

  [[nodiscard]] const Value& of(std::size_t interval, std::size_t level,
                                std::size_t process) const {
    return distinct_[places_[(process * levels_ + level) * intervals_ + interval]];
  }

 private:
  std::size_t intervals_;
  std::size_t levels_;
  std::vector<Value> distinct_;
  std::vector<std::uint32_t> places_;
};

using StepDerivatives = StepTable<StepDerivative>;

/// A payoff that `knocks` has spiky pathwise derivatives near its barriers, so more of its
/// derivative is taken as a likelihood ratio.
StepDerivatives step_derivatives(const SquareRootModel& model, const Discretisation& steps,
                                 Quadrature quadrature, bool knocks);

}  // namespace heston_rg::detail
