// Every model in one form: variance factors, jumps and rates, which compose freely.
#pragma once

#include <complex>
#include <optional>
#include <span>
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

/// How the Brownian motions of several assets are made of independent ones, E and F, until `end`.
/// Matrices go row by row.
struct Mixing {
  double end{};
  std::vector<double> spot_root{};      ///< W = spot_root E
  std::vector<double> variance_root{};  ///< B = variance_root F; empty for B = F.
  /// The weights of E, then of F, in a common motion that no variance feels. It has the covariance
  /// loading sqrt(1 - rho_i^2) with W_i. All are 0 if there is no such motion.
  std::vector<double> common{};
  double loading{};
  double least_eigenvalue{};  ///< Of the correlations of W and of B.
};

struct Dynamics {
  double spot{};
  std::vector<SquareRoot> factors{};
  ForwardCurve rate{};
  std::optional<SquareRoot> random_rate{};  ///< Adds to rate; one piece, with rho = 0.
  ForwardCurve dividend{};
  Jumps jumps{};
  CashDividends cash_dividends{};  ///< No path knows of them: programs do.
  /// Of a MultiAsset. The fields above then repeat the most volatile asset, and serve as scales.
  std::vector<Dynamics> assets{};
  std::vector<Mixing> mixings{};

  [[nodiscard]] bool joint() const { return !assets.empty(); }
  [[nodiscard]] std::span<const Dynamics> each_asset() const {
    return joint() ? std::span(assets) : std::span(this, 1);
  }
  [[nodiscard]] std::span<Dynamics> each_asset() {
    return joint() ? std::span(assets) : std::span(this, 1);
  }
  [[nodiscard]] const Dynamics& asset(std::size_t index) const { return each_asset()[index]; }
  [[nodiscard]] std::size_t asset_count() const { return each_asset().size(); }
  /// The index of the mixing that holds just after time t.
  [[nodiscard]] std::size_t mixing_at(double t) const;
  /// Of two spots' Brownian motions.
  [[nodiscard]] double correlation(std::size_t i, std::size_t j) const;

  /// log(spot) plus the integral of the deterministic rate less the dividend.
  [[nodiscard]] double log_forward(double t) const;
  /// The parameter breaks before horizon, in no order.
  [[nodiscard]] std::vector<double> breaks(double horizon) const;
  /// Roughly the variance of the log spot at t: a scale, not a price.
  [[nodiscard]] double typical_variance(double t) const;
};

/// Validates the model. H = 1/2 becomes plain Heston, and jumps of intensity 0 none.
Dynamics make_dynamics(const AnyModel& model);

/// The value of a parameter just before a time.
double value_before(const Parameter& parameter, double end);

/// The multifactor model whose kernel stands in for the fractional one.
Dynamics without_hurst(Dynamics dynamics);

/// The typical move of the log spot by a date, and no less than a jump.
double typical_move(const Dynamics& dynamics, double date);

/// How much the variance rises with the log spot: rho sigma, where the model has one such number.
double variance_slope(const Dynamics& dynamics, double time);

/// (1 - exp(-b h)) / b, and h when b = 0.
double psi(double b, double h);

double jump_intensity(const Jumps& jumps);

/// In any asset.
bool has_jumps(const Dynamics& dynamics);

/// E[J^2] of one log jump; 0 without jumps.
double mean_square_jump(const Jumps& jumps);

/// E[exp(z J)] of one log jump, for a model that has jumps.
Complex jump_transform(const Jumps& jumps, Complex z);

/// intensity (E[exp(z J)] - 1 - z (E[exp(J)] - 1)): the compensated jumps' log transform per year.
/// Infinite where Re z is outside the strip on which it exists.
Complex jump_exponent(const Jumps& jumps, Complex z);

/// intensity (E[exp(J)] - 1).
double jump_compensator(const Jumps& jumps);

}  // namespace heston_rg::detail
