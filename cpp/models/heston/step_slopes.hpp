// The derivatives of every step's constants, for a backward sweep.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <memory>
#include <vector>

#include "paper/discretisation.hpp"

namespace heston_rg::detail {

/// Equal periods differ by rounding.
inline bool is_same_length(double h, double other) { return std::abs(h - other) <= 1e-10 * h; }

/// By each of step_input, of the struct of doubles that constants(piece, h) gives.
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
    if (step == 0) continue;  // On the edge of its range, where it is bumped instead.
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
  std::shared_ptr<const GammaQuantile> nearby_gamma{};  ///< For the exact transitions.
};

class StepDerivatives {
 public:
  /// A payoff that `knocks` has spiky slopes, and takes more of a likelihood ratio.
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
