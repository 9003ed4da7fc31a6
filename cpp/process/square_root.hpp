// The coefficients of a model that is made of square-root variance factors, jumps and a rate.
#pragma once

#include <complex>
#include <optional>
#include <span>
#include <vector>

#include "heston_rg/models.hpp"
#include "market/market.hpp"
#include "process/log_sum.hpp"

namespace heston_rg::detail {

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

struct SquareRootModel : Market {
  std::vector<SquareRoot> factors{};
  std::optional<SquareRoot> random_rate{};  ///< Adds to the rate. It has one piece, with rho = 0.
  Jumps jumps{};

  /// Of a MultiAsset. The fields above then repeat the most volatile asset, and serve as scales.
  std::vector<SquareRootModel> assets{};
  std::vector<Mixing> mixings{};

  [[nodiscard]] bool joint() const { return !assets.empty(); }
  [[nodiscard]] std::span<const SquareRootModel> each_asset() const {
    return joint() ? std::span(assets) : std::span(this, 1);
  }
  [[nodiscard]] std::span<SquareRootModel> each_asset() {
    return joint() ? std::span(assets) : std::span(this, 1);
  }
  [[nodiscard]] const SquareRootModel& asset(std::size_t index) const {
    return each_asset()[index];
  }
  [[nodiscard]] std::size_t asset_count() const { return each_asset().size(); }
  /// The index of the mixing that holds just after time t.
  [[nodiscard]] std::size_t mixing_at(double t) const;
  /// Of two spots' Brownian motions.
  [[nodiscard]] double correlation(std::size_t i, std::size_t j) const;

  /// The parameter breaks before horizon, in no order.
  [[nodiscard]] std::vector<double> breaks(double horizon) const;
  /// Roughly the variance of the log spot at t: a scale, not a price.
  [[nodiscard]] double typical_variance(double t) const;
};

/// The multifactor model whose kernel stands in for the fractional one.
SquareRootModel without_hurst(SquareRootModel model);

/// The typical move of the log spot by a date, and no less than a jump.
double typical_move(const SquareRootModel& model, double date);

/// How much the variance rises with the log spot: rho sigma, where the model has one such number.
double variance_slope(const SquareRootModel& model, double time);

/// (1 - exp(-b h)) / b, and h when b = 0.
double psi(double b, double h);

double jump_intensity(const Jumps& jumps);

/// In any asset.
bool has_jumps(const SquareRootModel& model);

/// E[J^2] of one log jump; 0 without jumps.
double mean_square_jump(const Jumps& jumps);

/// E[exp(z J)] of one log jump, for a model that has jumps.
Complex jump_transform(const Jumps& jumps, Complex z);

/// intensity (E[exp(z J)] - 1 - z (E[exp(J)] - 1)): the compensated jumps' log transform per year.
/// Infinite where Re z is outside the strip on which it exists.
Complex jump_exponent(const Jumps& jumps, Complex z);

/// intensity (E[exp(J)] - 1).
double jump_compensator(const Jumps& jumps);

/// The variance factors of each asset, then the random rate if there is one.
std::vector<const SquareRoot*> processes_of(const SquareRootModel& model);

/// K(0) of a multifactor process, else 1.
double total_weight(const SquareRoot& process);

/// With K(0) times a, b and sigma: what a step simulates.
Piece inner_piece(const SquareRoot& process, Piece piece);

/// The least 4 a / (K(0) sigma^2) before horizon. Ninomiya-Victoir needs at least 1.
double least_degrees(const SquareRoot& process, double horizon);

/// Below it a matrix counts as singular for Greeks: the slope of its root has no bound.
inline constexpr double singular_eigenvalue = 1e-6;

/// Over all periods of a MultiAsset.
double least_eigenvalue(const SquareRootModel& model);

/// Up to rounding.
bool are_close(const std::vector<double>& first, const std::vector<double>& second);

bool have_same_roots(const Mixing& first, const Mixing& second);

/// Whether Ninomiya-Victoir is defined for a factor until the horizon.
bool allows_nv(const SquareRoot& factor, double horizon);

}  // namespace heston_rg::detail
