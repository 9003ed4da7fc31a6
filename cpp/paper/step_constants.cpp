// The formulas of the paper's steps that do not depend on the path (sections 2.3 and 4.1).
#include <algorithm>
#include <array>
#include <cmath>

#include "paper/discretisation.hpp"

namespace heston_rg::detail {
namespace {

// The move of the variance. For Ninomiya-Victoir, y -> p + e y is the map phi_0 over half a step
// (2.19), and `noise` scales the normal in phi_1 (2.20). The rest are the exact step's constants.
void set_transition(StepConstants& c, const Piece& piece, double h) {
  const double quarter_square = piece.sigma * piece.sigma / 4;
  const double span = psi(piece.b, h);
  c.e = std::exp(-piece.b * h / 2);
  c.p = std::max(piece.a - quarter_square, 0.0) * psi(piece.b, h / 2);
  c.noise = piece.sigma * std::sqrt(h) / 2;
  c.xi_linear = c.e * std::sqrt(h);
  c.xi_square = piece.sigma * c.e * h / 4;
  c.xi_constant = -piece.sigma * span / 4;
  c.sigma = piece.sigma;
  c.decay = c.e * c.e;
  c.inflow = piece.a * span;
  if (piece.sigma == 0) return;
  c.scale = quarter_square * span;
  c.lambda_per_y = c.decay / c.scale;
  c.inverse_sigma = 1 / piece.sigma;
}

// The move of the log spot. Given the variance path and its integral I, it has the variance (1 -
// rho^2) I and, apart from the carry, the mean (rho / sigma) (Y - y - a h + b I) - I / 2.
//
// The paper takes the trapezoid I = h (y + Y) / 2 (section 4.1), which is the second branch below.
// Its error is multiplied by rho b / sigma, which ruins the price when sigma is small. The first
// branch departs from the paper: with w = tanh(b h / 2) / b, I = w (y + Y) + theta (h - 2 w) is
// exact along the mean path. With Y = E[Y] + sigma xi, nothing is then left to divide by sigma.
void set_quadrature(StepConstants& c, const Piece& piece, double h, Quadrature quadrature) {
  const double x = piece.b * h / 2;
  if (quadrature == Quadrature::drawn || (quadrature == Quadrature::tanh && x > 0)) {
    const double deficit =
        std::abs(x) < 1e-3 ? x / 3 * (1 - 0.4 * x * x) : (1 - std::tanh(x) / x) / x;
    c.w = h / 2 * (1 - x * deficit);
    c.integral_constant = piece.a * h * h / 2 * deficit;  // theta (h - 2 w)
  } else {
    c.w = h / 2;
    const double leverage = piece.rho * c.inverse_sigma;
    c.mean_y = leverage * ((1 + x) * std::expm1(-2 * x) + 2 * x);
    c.mean_constant = leverage * ((1 + x) * c.inflow - piece.a * h);
  }
  c.mean_xi = piece.rho * (1 + piece.b * c.w);
  c.mean_integral = -0.5;
  c.orthogonal = (1 - piece.rho) * (1 + piece.rho);
}

// The mean and the variance of the true integral, given both ends of the step and the Poisson count
// of the exact step. The sampled integral needs them; it is not in the paper. They are those of
// Glasserman and Kim (2011), conditioned on the count as by Choi and Kwok (2024).
void set_integral_moments(StepConstants& c, const Piece& piece, double h) {
  constexpr double series_below = 0.25;  // The closed forms lose digits like 1 / x^4.
  const double x = std::abs(piece.b) * h / 2;
  const double q = x * x;
  // x coth(x) = 1 + sum of terms[k] x^(2k + 2)
  constexpr std::array terms{
      1.0 / 3,     -1.0 / 45,           2.0 / 945,      -1.0 / 4725,
      2.0 / 93555, -1382.0 / 638512875, 4.0 / 18243225, -3617.0 / 162820783125};
  double ends_mean = 0, ends_variance = 0, count_mean = 0, count_variance = 0;
  if (x < series_below) {
    for (std::size_t k = terms.size(); k-- > 0;) {
      const auto power = static_cast<double>(k);
      ends_mean = ends_mean * q + (power + 1) * terms[k];
      count_mean = count_mean * q + terms[k] / 4;
      if (k == 0) break;
      ends_variance = ends_variance * q - (power + 1) * power * terms[k] / 2;
      count_variance = count_variance * q - power * terms[k] / 8;
    }
  } else {
    const double coth = 1 / std::tanh(x);
    const double csch2 = x > 100 ? 0 : 1 / std::pow(std::sinh(x), 2);
    ends_mean = (coth - x * csch2) / (2 * x);
    ends_variance = (coth + x * csch2 - 2 * q * coth * csch2) / (8 * q * x);
    count_mean = (x * coth - 1) / (4 * q);
    count_variance = (x * coth + q * csch2 - 2) / (16 * q * q);
  }
  const double unit = piece.sigma * piece.sigma * h * h;
  c.ends_mean = ends_mean * h;
  c.ends_variance = ends_variance * unit * h;
  c.count_mean = 2 * count_mean * unit;
  c.count_variance = 2 * count_variance * unit * unit;
  c.leverage = piece.rho * piece.b / piece.sigma;
}

}  // namespace

StepConstants constants_of(const Piece& piece, double h, Transition transition,
                           Quadrature quadrature) {
  StepConstants c;
  set_transition(c, piece, h);
  set_quadrature(c, piece, h, quadrature);
  if (transition == Transition::ninomiya_victoir) {
    c.xi_mean = c.xi_square + c.xi_constant;
  } else {
    c.quarter_degrees = piece.a / (piece.sigma * piece.sigma);
    if (quadrature == Quadrature::drawn) set_integral_moments(c, piece, h);
  }
  return c;
}

}  // namespace heston_rg::detail
