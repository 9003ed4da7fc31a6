// What the kernels of paper/step_kernels.hpp read and write. It is here because the table of
// kernels names these types.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace heston_rg::detail {

/// How a square-root process gets from y to Y. Below, lambda = y decay / scale, and d is the number
/// of degrees of freedom, 4 a / sigma^2.
enum class Transition : std::uint8_t {
  ninomiya_victoir,
  shifted_normal,  ///< Exact for d > 1: scale [(Z + sqrt(lambda))^2 + chi2(d - 1)].
  absorbed,        ///< Exact for any d: scale [chi2(0, lambda) + chi2(d)].
  given,           ///< Y is known from another grid.
};

/// The law of a sampled integral. The inverse Gaussian has the shape of the true law in both tails.
/// The other two lie on either side of it, and show how much the shape matters.
enum class IntegralLaw : std::uint8_t { inverse_gaussian, lognormal, quadratic_exponential };

/// The constants of one step of one factor, for one step length h.
struct StepConstants {
  // Ninomiya-Victoir: Y = p + e (sqrt(p + e y) + noise G)^2, and
  // xi = xi_linear sqrt(p + e y) G + xi_square G^2 + xi_constant.
  double p{}, e{}, noise{}, xi_linear{}, xi_square{}, xi_constant{};
  // E[Y] = decay y + inflow, and xi = (Y - E[Y]) inverse_sigma.
  double decay{}, inflow{}, scale{}, lambda_per_y{}, inverse_sigma{};
  double sigma{}, xi_mean{};  // Only Ninomiya-Victoir's xi has a mean.
  // The integral of the factor is I = w (y + Y) + integral_constant.
  double w{}, integral_constant{};
  // Given the factor, the log spot gains a normal of variance orthogonal I and of mean
  // mean_xi xi + mean_integral I + mean_y y + mean_constant.
  double mean_xi{}, mean_integral{}, mean_y{}, mean_constant{}, orthogonal{};
  // Given both ends and c = quarter_degrees + the step's Poisson count, the true integral has the
  // mean ends_mean (y + Y) + count_mean c, and a variance of the same form. If the integral is
  // sampled, the log spot gains `leverage` times its excess over I.
  double quarter_degrees{}, ends_mean{}, count_mean{}, ends_variance{}, count_variance{},
      leverage{};
};

/// The ratio z I_v(z) / I_(v + 1)(z) of Bessel functions, for v = degrees / 2 - 1. With t = knee /
/// (knee + z) it is fitted as
///
///   (degrees - 1) / 2 + sqrt(z^2 + (degrees + 1)^2 / 4) + t (1 - t) excess(2 t - 1).
struct BesselRatio {
  double degrees{};
  double knee{};
  std::array<double, 20> excess{};        ///< Highest power first.
  std::array<double, 20> excess_slope{};  ///< The derivative of `excess` by the degrees.
};

struct StepRows {
  double* y{};
  double* mean{};  ///< This and the next two are running sums.
  double* variance{};
  double* integral{};
  const double* normal{};
  const double* gamma{};
  const double* second_normal{};
  const double* log_uniforms{};  ///< The log of a product of two uniforms.
  const double* end{};           ///< Y, for Transition::given.
  const double* coin{};          ///< A uniform, for the Bernoulli composition; else null.
  /// This and the next sample the integral of Transition::absorbed. They are null if it is not
  /// sampled.
  const double* integral_normal{};
  const double* integral_uniform{};
  IntegralLaw integral_law{};
  /// If this is not null, the integral is sampled given the two ends alone, as its derivative
  /// needs.
  const BesselRatio* ratio{};
  /// For a hedge, this and the next sum up the moves of mean 0. They are null without one.
  double* spot_shock{};
  double* variance_shock{};
};

/// The linear half step of a multifactor model (the paper's equation 4.14), whose variance is start
/// + sum of weights[k] y_k.
struct Relaxation {
  std::size_t count{};
  const double* decays{};
  const double* weights{};
  double start{};
  double inverse_total_weight{};
};

}  // namespace heston_rg::detail
