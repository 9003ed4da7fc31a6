// Every model in one form: variance factors, jumps and rates, which compose freely.
#pragma once

#include <complex>
#include <optional>
#include <vector>

#include "heston_rg/models.hpp"

namespace heston_rg::detail {

using Complex = std::complex<double>;

/// dY = (a - b Y) dt + sigma sqrt(Y) dW until `end`, with correlation rho to the spot.
struct Piece {
  double end{};  ///< Infinite for the last piece.
  double a{};
  double b{};
  double sigma{};  ///< Either 0, and then rho is 0 too, or at least 1e-9.
  double rho{};
};

/// A square-root process; with a kernel or a Hurst index, its Volterra version (of one piece).
struct SquareRoot {
  double start{};
  std::vector<Piece> pieces{};
  std::optional<Kernel> kernel{};  ///< What is simulated.
  std::optional<double> hurst{};   ///< Below 1/2. When set, the true law ignores kernel.

  /// The piece that holds just after time t.
  [[nodiscard]] const Piece& piece_at(double t) const;
};

/// A deterministic rate: forwards[i] holds until ends[i], and the last for ever.
struct ForwardCurve {
  std::vector<double> ends{};
  std::vector<double> forwards{0.0};

  [[nodiscard]] double integral(double t) const;
};

struct Dynamics {
  double spot{};
  std::vector<SquareRoot> factors{};
  ForwardCurve rate{};
  std::optional<SquareRoot> random_rate{};  ///< Adds to rate; one piece, with rho = 0.
  ForwardCurve dividend{};
  Jumps jumps{};

  /// log(spot) plus the integral of the deterministic rate less the dividend.
  [[nodiscard]] double log_forward(double t) const;
  /// The parameter breaks before horizon, in no order.
  [[nodiscard]] std::vector<double> breaks(double horizon) const;
  /// Roughly the variance of the log spot at t: a scale, not a price.
  [[nodiscard]] double typical_variance(double t) const;
};

/// Validates the model. H = 1/2 becomes plain Heston, and jumps of intensity 0 none.
Dynamics make_dynamics(const Model& model);

/// The multifactor model whose kernel stands in for the fractional one.
Dynamics without_hurst(Dynamics dynamics);

/// The typical move of the log spot by a date, and no less than a jump.
double typical_move(const Dynamics& dynamics, double date);

/// How much the variance rises with the log spot: rho sigma, where the model has one such number.
double variance_slope(const Dynamics& dynamics, double time);

/// (1 - exp(-b h)) / b, and h when b = 0.
double psi(double b, double h);

double jump_intensity(const Jumps& jumps);

/// E[J^2] of one log jump; 0 without jumps.
double mean_square_jump(const Jumps& jumps);

/// intensity (E[exp(z J)] - 1 - z (E[exp(J)] - 1)): the compensated jumps' log transform per year.
/// Infinite where Re z is outside the strip on which it exists.
Complex jump_exponent(const Jumps& jumps, Complex z);

/// intensity (E[exp(J)] - 1).
double jump_compensator(const Jumps& jumps);

}  // namespace heston_rg::detail
