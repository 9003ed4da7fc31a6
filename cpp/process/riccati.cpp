#include "process/riccati.hpp"

#include <array>
#include <cmath>

#include "support/constants.hpp"

namespace heston_rg::detail {
namespace {

Complex principal_log(Complex x) { return {0.5 * std::log(std::norm(x)), std::arg(x)}; }

// Evaluates a polynomial with real coefficients, the highest power first. Dividing it by x's real
// minimal polynomial takes half the multiplications of Horner's rule.
template <std::size_t Count>
Complex polynomial(const std::array<double, Count>& coefficients, Complex x) {
  const double trace = 2 * x.real();
  const double norm = std::norm(x);
  double high = coefficients[0];
  double low = coefficients[1];
  for (std::size_t k = 2; k < Count; ++k) {
    const double next = low + trace * high;
    low = coefficients[k] - norm * high;
    high = next;
  }
  return high * x + low;
}

// For |x| < 1/4 both series below are accurate to rounding.
constexpr double series_norm = 1.0 / 16;

// (exp(x) - 1 - x) / x^2 for small x.
Complex exp_remainder(Complex x) {
  static constexpr std::array coefficients{
      1.0 / 6227020800, 1.0 / 479001600, 1.0 / 39916800, 1.0 / 3628800, 1.0 / 362880, 1.0 / 40320,
      1.0 / 5040,       1.0 / 720,       1.0 / 120,      1.0 / 24,      1.0 / 6,      1.0 / 2};
  return polynomial(coefficients, x);
}

// -log(1 - x) / x - 1, for small x by the series of 2 atanh(x / (2 - x)).
Complex log_remainder(Complex x) {
  if (std::norm(x) >= series_norm) return -principal_log(1.0 - x) * reciprocal(x) - 1.0;
  static constexpr std::array coefficients{1.0 / 19, 1.0 / 17, 1.0 / 15, 1.0 / 13, 1.0 / 11,
                                           1.0 / 9,  1.0 / 7,  1.0 / 5,  1.0 / 3};
  const Complex scale = reciprocal(2.0 - x);
  const Complex y = x * scale;
  return y + 2.0 * scale * y * y * polynomial(coefficients, y * y);
}

// These are exp(-rate h), its integral over [0, h], and h less that integral, each computed without
// cancellation.
struct Relaxation {
  Complex left;
  Complex integral;
  Complex shortfall;
};

Relaxation relax(Complex rate, double h) {
  const Complex x = -rate * h;
  if (std::norm(x) < series_norm) {
    const Complex shortfall = -h * x * exp_remainder(x);
    return {1.0 - rate * (h - shortfall), h - shortfall, shortfall};
  }
  const Complex left = x.real() < -45 ? 0 : std::polar(std::exp(x.real()), x.imag());
  const Complex integral = (1.0 - left) * reciprocal(rate);
  return {left, integral, h - integral};
}

// B' = source - decay B + curvature B^2.
struct Equation {
  Complex source;
  Complex decay;
  double curvature;
  Complex discriminant;  // decay^2 - 4 curvature source
};

Equation equation_of(Role role, const Piece& piece, Complex u) {
  const double square = piece.sigma * piece.sigma;
  // The discriminant is expanded in u, because its terms in u^2 cancel at rho = +-1.
  const Complex discriminant =
      role == Role::variance
          ? piece.b * piece.b + u * (square - 2 * piece.b * piece.rho * piece.sigma -
                                     square * (1 - piece.rho) * (1 + piece.rho) * u)
          : piece.b * piece.b - 2 * square * (u - 1.0);
  return {riccati_source(role, u), riccati_decay(piece, u), square / 2, discriminant};
}

// For a real equation: whether B, starting at value, reaches infinity within h.
bool explodes(const Equation& equation, double value, double h) {
  if (equation.curvature == 0 || (equation.source.real() <= 0 && value <= 0)) return false;
  const double growth = 2 * equation.curvature * value - equation.decay.real();
  const double d = std::sqrt(std::abs(equation.discriminant.real()));
  if (d == 0) return growth * h >= 2;
  if (equation.discriminant.real() < 0) return d * h >= 2 * std::atan2(d, growth);
  return growth * std::tanh(d * h / 2) > d;
}

// The functions below move `value` on by h and return its integral.

Complex advance_linear(const Equation& equation, double h, Complex& value) {
  const Relaxation r = relax(equation.decay, h);
  const Complex inflow =
      std::norm(equation.decay) < 1e-200 ? h * h / 2 : r.shortfall * reciprocal(equation.decay);
  const Complex integral = value * r.integral + equation.source * inflow;
  value = value * r.left + equation.source * r.integral;
  return integral;
}

// The gap g between B and the fixed point (decay - d) / (2 curvature) solves g' = -d g + curvature
// g^2. While B is nearer to this fixed point than to the other, nothing cancels as sigma goes to 0,
// and the principal logarithm is the continuous one.
Complex advance_near(const Equation& equation, Complex d, double h, Complex& value) {
  const Complex sum = equation.decay + d;
  const Complex difference = equation.decay - d;
  const Complex fixed = std::norm(sum) > std::norm(difference)
                            ? 2.0 * equation.source * reciprocal(sum)
                            : difference / (2 * equation.curvature);
  const Complex gap = value - fixed;
  if (gap == 0.0) return value * h;
  const Relaxation r = relax(d, h);
  const Complex x = equation.curvature * gap * r.integral;
  const Complex integral = fixed * r.shortfall + (value + gap * log_remainder(x)) * r.integral;
  value = (value * r.left + fixed * (d * r.integral - x)) * reciprocal(1.0 - x);
  return integral;
}

Complex advance(const Equation& equation, double h, Complex& value) {
  if (equation.curvature == 0) return advance_linear(equation, h, value);
  const Complex d = principal_sqrt(equation.discriminant);
  // These are the squared distances to the two fixed points, up to a factor. Their ratio moves as
  // exp(-2 Re d t), which gives the time at which the stable point becomes the nearer one.
  const Complex centre = 2 * equation.curvature * value - equation.decay;
  const double to_stable = std::norm(centre + d);
  const double to_unstable = std::norm(centre - d);
  if (to_stable <= to_unstable) return advance_near(equation, d, h, value);
  const double crossing = std::log(to_stable / to_unstable) / (2 * std::abs(d.real()));
  if (crossing >= h) return advance_near(equation, -d, h, value);
  const Complex before = advance_near(equation, -d, crossing, value);
  return before + advance_near(equation, d, h - crossing, value);
}

}  // namespace

Complex closed_form_exponent(Role role, double start, std::span<const Stretch> stretches,
                             Complex z) {
  const bool real = z.imag() == 0;
  Complex value = 0;
  Complex sum = 0;
  for (const Stretch& stretch : stretches) {
    const Equation equation = equation_of(role, stretch.piece, z * stretch.weight);
    if (real && explodes(equation, value.real(), stretch.length)) return infinity;
    sum += stretch.piece.a * advance(equation, stretch.length, value);
    if (real) value.imag(0);
  }
  sum += start * value;
  return real ? sum.real() : sum;
}

}  // namespace heston_rg::detail
