// The coefficients of a model that is made of square-root variance factors, jumps and a rate.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "heston_rg/models.hpp"
#include "market/market.hpp"
#include "process/jump_laws.hpp"

namespace heston_rg::detail {

/// dY = (a - b Y) dt + sigma sqrt(Y) dW until `end`, with correlation rho to the spot.
struct Piece {
  double end{};  ///< Infinite for the last piece.
  double a{};
  double b{};
  double sigma{};  ///< Either 0, and then rho is 0 too, or at least 1e-9.
  double rho{};
};

/// A square-root process. With a kernel or a Hurst index it is the Volterra version, equation (4.9)
/// or (4.6) of the paper, and has a single piece.
struct SquareRoot {
  double start{};
  std::vector<Piece> pieces{};
  std::optional<Kernel> kernel{};  ///< The sum of exponentials that is simulated.
  /// It is below 1/2. When it is set, the true law has the fractional kernel and ignores `kernel`.
  std::optional<double> hurst{};

  /// The piece that holds just after time t.
  [[nodiscard]] const Piece& piece_at(double t) const;
  /// The mean of its integral until t, as if it had no kernel.
  [[nodiscard]] double mean_integral(double t) const;
  /// The process times the square of a constant leverage.
  [[nodiscard]] SquareRoot levered(double leverage) const;
};

/// How the Brownian motions of several assets are made from independent ones, E and F, until `end`.
/// W drives the spots, and variance i is driven by rho_i W_i + sqrt(1 - rho_i^2) B_i. Matrices are
/// stored row by row.
struct Mixing {
  double end{};
  std::vector<double> spot_root{};      ///< W = spot_root E
  std::vector<double> variance_root{};  ///< B = variance_root F; empty for B = F.
  /// The same for the motions' trends within a step, which models/multi_asset/corner.hpp explains.
  std::vector<double> spot_trend_root{};
  std::vector<double> variance_trend_root{};
  /// The weights of E, then of F, in a common motion that is independent of every variance. It has
  /// the covariance loading sqrt(1 - rho_i^2) with W_i. All are 0 if there is no such motion.
  std::vector<double> common{};
  double loading{};
  double least_eigenvalue{};  ///< The least eigenvalue of the correlation matrices of W and of B.
  double corner_order{};      ///< The least Corner::order of any two assets.

  static constexpr std::size_t roots = 4;
  [[nodiscard]] const std::vector<double>& root(std::size_t index) const {
    return *std::array{&spot_root, &variance_root, &spot_trend_root, &variance_trend_root}[index];
  }
};

struct SquareRootModel : Market {
  std::vector<SquareRoot> factors{};
  std::optional<SquareRoot> random_rate{};  ///< Adds to the rate. It has one piece, with rho = 0.
  Jumps jumps{};

  /// These are empty except in a MultiAsset. The fields above then repeat its most volatile asset,
  /// and serve only as scales.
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
  /// The correlation of two spots' Brownian motions.
  [[nodiscard]] double correlation(std::size_t i, std::size_t j) const;

  /// The parameter breaks before horizon, in no order.
  [[nodiscard]] std::vector<double> breaks(double horizon) const;
  /// Roughly the variance of the log spot at t. It serves only as a scale.
  [[nodiscard]] double typical_variance(double t) const;
};

/// The multifactor model whose kernel stands in for the fractional one.
SquareRootModel without_hurst(SquareRootModel model);

/// The typical move of the log spot by a date, and no less than a jump.
double typical_move(const SquareRootModel& model, double date);

/// How much the variance rises with the log spot. That is rho sigma, averaged over the factors by
/// their mean variances, and 0 for a model with a kernel.
double variance_slope(const SquareRootModel& model, double time);

/// The paper's psi_b(h) = (1 - exp(-b h)) / b, which is h when b = 0.
double psi(double b, double h);

/// Whether any asset jumps.
bool has_jumps(const SquareRootModel& model);

/// The variance factors of each asset, then the random rate if there is one.
std::vector<const SquareRoot*> processes_of(const SquareRootModel& model);

/// The most variance factors that any one asset has.
std::size_t most_factors(const SquareRootModel& model);

/// The paper's K(0), the sum of the kernel's weights. It is 1 without a kernel.
double total_weight(const SquareRoot& process);

/// The parameters that the inner step of the multifactor scheme takes: a, b and sigma times K(0),
/// as in equation (4.15) of the paper.
Piece inner_piece(const SquareRoot& process, Piece piece);

/// The fewest degrees of freedom, 4 a / (K(0) sigma^2), of any piece before the horizon. The
/// Ninomiya-Victoir step needs at least 1.
double least_degrees(const SquareRoot& process, double horizon);

/// For Greeks, a correlation matrix with an eigenvalue below this counts as singular, because the
/// derivative of its square root has no bound there.
inline constexpr double singular_eigenvalue = 1e-6;

/// The least eigenvalue of a MultiAsset's correlation matrices, over all its periods.
double least_eigenvalue(const SquareRootModel& model);

/// Whether two lists are equal up to rounding.
bool are_close(const std::vector<double>& first, const std::vector<double>& second);

bool have_same_roots(const Mixing& first, const Mixing& second);

/// Whether Ninomiya-Victoir is defined for a factor until the horizon.
bool allows_nv(const SquareRoot& factor, double horizon);

}  // namespace heston_rg::detail
