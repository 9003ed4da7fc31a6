#include "schemes/step_slopes.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "random/quantiles.hpp"

namespace heston_rg::detail {
namespace {

constexpr double relative_step = 1e-5;  // Truncation and rounding are then both near 1e-10.
constexpr double same_length = 1e-10;   // Equal periods differ by rounding.

StepConstants slope_of_constants(const Piece& piece, double h, step_input::Index input,
                                 Transition transition, Quadrature quadrature) {
  using Numbers = std::array<double, sizeof(StepConstants) / sizeof(double)>;
  using Inputs = std::array<double, step_input::count>;
  const Inputs sizes{piece.a, std::max(std::abs(piece.b), 1.0), piece.sigma, 1, h};
  const double step = relative_step * sizes[input];
  if (step == 0) return {};  // On the edge of its range, where it is bumped instead.
  const auto shifted = [&](double shift) {
    Inputs inputs{piece.a, piece.b, piece.sigma, piece.rho, h};
    inputs[input] += shift;
    const auto [a, b, sigma, rho, length] = inputs;
    return std::bit_cast<Numbers>(
        constants_of({piece.end, a, b, sigma, rho}, length, transition, quadrature));
  };
  Numbers slopes = shifted(step);
  std::ranges::transform(slopes, shifted(-step), slopes.begin(),
                         [&](double up, double down) { return (up - down) / (2 * step); });
  return std::bit_cast<StepConstants>(slopes);
}

// Undamped, the second moment of a path's slope grows from step to step below 0.6 degrees; 0.3 ends
// that. The least variance was found near these values, on options, cliquets and notes.
double damping_for(double degrees, bool knocks) {
  constexpr double most_damping = 2;
  constexpr double damping_times_degrees = 0.12;
  return knocks ? most_damping : std::min(damping_times_degrees / degrees, most_damping);
}

StepDerivative differentiate(const FactorStep& step, const Piece& piece, double h,
                             Quadrature quadrature, bool knocks) {
  StepDerivative derivative;
  for (std::uint8_t input = 0; input < step_input::count; ++input) {
    derivative.slopes.of_constants[input] = slope_of_constants(
        piece, h, static_cast<step_input::Index>(input), step.transition, quadrature);
  }
  if (!step.gamma) return derivative;
  const double degrees = 4 * step.constants.quarter_degrees;
  derivative.nearby_gamma = gamma_quantile(nearby_shape(step.gamma->shape));
  derivative.slopes.degrees_step = 2 * (derivative.nearby_gamma->shape - step.gamma->shape);
  derivative.slopes.ratio = bessel_ratio(degrees);
  derivative.slopes.damping = damping_for(degrees, knocks);
  return derivative;
}

}  // namespace

StepDerivatives::StepDerivatives(const Dynamics& dynamics, const Discretisation& steps,
                                 const Term& term, Quadrature quadrature, bool knocks)
    : intervals_(steps.grid().intervals()), levels_(term.levels()) {
  const std::vector<const SquareRoot*> processes = processes_of(dynamics);
  const std::vector<double>& knots = steps.grid().knots();
  for (std::size_t i = 0; i < processes.size(); ++i) {
    for (std::size_t level = 0; level < levels_; ++level) {
      const Piece* last_piece = nullptr;
      double last_length = 0;
      for (std::size_t interval = 0; interval < intervals_; ++interval) {
        const Piece& piece = processes[i]->piece_at((knots[interval] + knots[interval + 1]) / 2);
        const double h = steps.length(interval, level);
        if (&piece != last_piece || std::abs(h - last_length) > same_length * h) {
          distinct_.push_back(differentiate(steps.step(interval, level, i),
                                            inner_piece(*processes[i], piece), h, quadrature,
                                            knocks));
          last_piece = &piece;
          last_length = h;
        }
        places_.push_back(distinct_.size() - 1);
      }
    }
  }
}

}  // namespace heston_rg::detail
