// The vector kernels: one table of functions per instruction set.
//
// A row is n words of eight bytes, n a multiple of row_granule. A word holds one path's double, or
// in single precision the floats of two. An output row may be one of the input rows.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "simd/anchors.hpp"
#include "simd/instructions.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t row_granule = 32;
inline constexpr std::size_t sobol_run = 64;  ///< Blocks start at multiples of this many points.

inline constexpr std::size_t tile_words = row_granule;

/// `twin` computes in doubles from the very uniforms of `single`, to show what rounding does.
enum class Precision : std::uint8_t { full, single, twin };

/// MT19937-64. Each word is stored twice, 312 apart, so that no read wraps around.
struct TwisterState {
  static constexpr std::size_t size = 312;
  alignas(64) std::array<std::uint64_t, 2 * size> words{};
  std::size_t position{};
};

/// Keys of one nested uniform scramble, and the random digits below the 32 scrambled ones.
struct Scramble {
  std::array<std::uint32_t, 4> keys{};
  double low_digits{};
};

/// The quantile function of a gamma law, as a polynomial P on [-1, 1].
struct GammaQuantile {
  enum class Form : std::uint8_t {
    zero,
    small_shape,  ///< e P(e / (e + 4), rescaled), where e = -log(1 - u^(1 / shape)) <= max_e
    large_shape,  ///< shape P(z / max_z)^3, where z is the normal quantile
  };
  static constexpr double max_e = 39;
  static constexpr double max_z = 8.3;
  Form form{};
  double shape{};
  std::array<double, 20> polynomial{};  ///< Highest power first.
};

/// How a square-root process gets from y to Y. With lambda = y decay / scale:
enum class Transition : std::uint8_t {
  ninomiya_victoir,
  shifted_normal,  ///< Exact for d > 1: scale [(Z + sqrt(lambda))^2 + chi2(d - 1)].
  absorbed,        ///< Exact for any d: scale [chi2(0, lambda) + chi2(d)].
  given,           ///< Y is known from another grid.
};

/// Of a drawn integral. The inverse Gaussian has the shape of the true law in both tails. The other
/// two lie on either side of it, and show how much the shape matters.
enum class IntegralLaw : std::uint8_t { inverse_gaussian, lognormal, quadratic_exponential };

/// One step of one factor, for one step length h.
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
  // mean ends_mean (y + Y) + count_mean c, and a variance of the same form. Where it is drawn, its
  // excess over I adds `leverage` times that to the log spot.
  double quarter_degrees{}, ends_mean{}, count_mean{}, ends_variance{}, count_variance{},
      leverage{};
};

struct StepRows {
  double* y{};
  double* mean{};  ///< This and the next two are running sums.
  double* variance{};
  double* integral{};
  const double* normal{};
  const double* gamma{};
  const double* second_normal{};
  const double* log_uniforms{};     ///< The log of a product of two uniforms.
  const double* end{};              ///< Y, for Transition::given.
  const double* coin{};             ///< A uniform, for the Bernoulli composition; else null.
  const double* integral_normal{};  ///< Draws the integral of Transition::absorbed; else null.
  const double* integral_uniform{};
  IntegralLaw integral_law{};
  double* spot_shock{};  ///< For a hedge, this and the next sum up the moves of mean 0; else null.
  double* variance_shock{};
};

/// The linear half step of a multifactor model, whose variance is start + sum weights[k] y_k.
struct Relaxation {
  std::size_t count{};
  const double* decays{};
  const double* weights{};
  double start{};
  double inverse_total_weight{};
};

/// A Poisson law, from the first count that has any probability.
struct PoissonLaw {
  double mean{};
  double first{};
  double first_probability{};
};

struct Kernels {
  using Size = std::size_t;
  using In = const double*;
  using Out = double*;

  Size paths_per_word;
  const Kernels& (*in_double)();  ///< Of the same instruction set.

  /// Never 0 or 1.
  void (*uniforms)(TwisterState& state, Out out, Size n);
  /// The same uniforms as doubles.
  void (*widened_uniforms)(TwisterState& state, double* out, Size paths);
  /// Scrambles points[i] ^ offset, which hold their digits in reverse order, for at most sobol_run
  /// paths.
  void (*sobol)(const std::uint32_t* points, std::uint32_t offset, const Scramble& scramble,
                Out out, Size n);
  /// A tile of uniforms, one in each of as many equal parts. A path's part is in the top bits of
  /// its place in `strata`, plus the shift.
  void (*latin_tile)(TwisterState& state, const std::uint64_t* strata, std::uint64_t shift,
                     Out out);
  /// Fills a row with copies of its first tile, each rotated by `slope` more words.
  void (*repeat_tile)(Size slope, Out row, Size n);
  void (*normals)(In uniforms, Out out, Size n);
  void (*gammas)(const GammaQuantile& quantile, In uniforms, Out out, Size n);
  /// Returns the largest count.
  double (*poissons)(const PoissonLaw& law, In uniforms, Out out, Size n);
  /// Adds a double exponential jump wherever counts exceeds round.
  void (*add_exponential_jumps)(double p_up, double eta_up, double eta_down, double round,
                                In counts, In uniforms, Out sum, Size n);

  void (*step)(Transition transition, const StepConstants& constants, const StepRows& rows, Size n);
  /// Shares y - before among the nodes, lets them decay, and sets y and before to the result.
  void (*relax)(const Relaxation& relaxation, Out y, Out before, Out nodes, Size n);
  /// deviation = sqrt(variance - seen); noise += deviation normal; log_spot = mean + noise.
  void (*realise)(In mean, In variance, In normal, Out seen, Out deviation, Out noise, Out log_spot,
                  Size n);

  /// Runs instructions until one needs the caller, and returns that: a call, or a failed check.
  const Instruction* (*interpret)(const Instruction* first, const Instruction* end, PathRows& path,
                                  const Banks& banks);
  /// Takes running values over the step that has just ended.
  void (*update_running)(const Instruction* first, const Instruction* end, PathRows& path,
                         Out state);

  /// Writes the rows of `feature` for the positions that are taken now.
  void (*read_anchor)(Anchor anchor, const PathRows& path, In state, Out features);
  void (*add_hedge_gains)(HedgeTerms terms, In features, Shocks shocks, Out gains, Size n);
  /// Adds the gains of each term alone to a row of its own.
  void (*add_hedge_regressors)(In features, Shocks shocks, Out sums, Size n);

  void (*fill)(Out out, Size n, double value);
  /// total += weight x, where total has one double per path
  void (*accumulate)(double* total, double weight, In x, Size n);
  /// out = a x + b y + c
  void (*affine)(Out out, double a, In x, double b, In y, double c, Size n);
  /// out = a x + c, kept between low and high
  void (*clamp)(Out out, double a, In x, double c, double low, double high, Size n);
  /// out = exp(a x + c), positive and finite
  void (*exp)(Out out, double a, In x, double c, Size n);
  void (*log)(Out out, In x, Size n);
  void (*sqrt)(Out out, In x, Size n);
  void (*multiply)(Out out, In x, In y, Size n);
  void (*divide)(Out out, In x, In y, Size n);
  void (*maximum)(Out out, In x, In y, Size n);
  /// out = base (or 0 if null) + the weighted sum of count consecutive rows
  void (*weighted_sum)(Out out, In base, In weights, In rows, Size count, Size n);
  double (*dot)(In x, In y, Size n);
  /// Adds the dot of rows i and j <= i to products[j count + i]; count is a multiple of 4.
  void (*gram)(In rows, Size count, double* products, Size n);
  /// Adds the sums of the first four powers of x - centre to sums.
  void (*power_sums)(In x, double centre, Out sums, Size n);
};

/// The kernels of the named instruction set, which the processor must have.
const Kernels& kernels_for(std::string_view name, Precision precision = Precision::full);

}  // namespace heston_rg::detail
