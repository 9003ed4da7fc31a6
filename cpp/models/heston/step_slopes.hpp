// The derivatives of every step's constants, for adjoint Greeks.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <memory>
#include <vector>

#include "paper/discretisation.hpp"

namespace heston_rg::detail {

/// Periods that are meant to be equal may differ by rounding.
inline bool is_same_length(double h, double other) { return std::abs(h - other) <= 1e-10 * h; }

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

class StepDerivatives {
 public:
  /// A payoff that `knocks` has spiky pathwise derivatives near its barriers, so more of its
  /// derivative is taken as a likelihood ratio.
  StepDerivatives(const SquareRootModel& model, const Discretisation& steps, const Term& term,
                  Quadrature quadrature, bool knocks);

  [[nodiscard]] const StepDerivative& of(std::size_t interval, std::size_t level,
                                         std::size_t process) const {
    return distinct_[places_[(process * levels_ + level) * intervals_ + interval]];
  }

 private:
  std::size_t intervals_;
  std::size_t levels_;
  std::vector<StepDerivative> distinct_;
  std::vector<std::size_t> places_;
};

}  // namespace heston_rg::detail
