// The vector kernels: one table of functions per instruction set.
//
// A row is n words of eight bytes, n a multiple of row_granule. A word holds one path's double, or
// in single precision the floats of two. An output row may be one of the input rows.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "simd/adjoints.hpp"
#include "simd/instructions.hpp"
#include "simd/key_levels.hpp"
#include "simd/ledger.hpp"
#include "simd/matched_step.hpp"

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

/// A Poisson law, from the first count that has any probability.
struct PoissonLaw {
  double mean{};
  double first{};
  double first_probability{};
};

/// The kernels of adjoint Greeks, which exist only in double precision. A derivative that is not
/// finite becomes 0, since only a branch that the path did not take can have one.
struct SlopeKernels {
  using Size = std::size_t;
  using In = const double*;
  using Out = double*;

  /// out = base (or 0 if null) + number row (or 1 if null) adjoint
  void (*chain)(Out out, In base, double number, In row, In adjoint, Size n);
  void (*step_back)(const TapedStep& step, const StepAdjoints& adjoints, Size n);
  void (*matched_step_back)(const TapedMatchedStep& step, const MatchedAdjoints& adjoints, Size n);
  /// The derivative of normal sqrt(variance - seen) by the variance.
  void (*noise_slope)(In variance, In seen, In normal, Out out, Size n);
  /// With w = variance - seen, the share w / (w + reach) of a shift of the log spot becomes a
  /// likelihood ratio, whose score is share normal / sqrt(w).
  void (*likelihood_share)(In variance, In seen, In normal, double reach, Out share, Out score,
                           Size n);
  /// The derivative of an arithmetic instruction by its first input, or with `by` = 1 its second.
  /// Call this and the next before the instruction runs.
  void (*arithmetic_slope)(const Instruction& instruction, const Banks& banks, Size by, Out slope,
                           Size n);
  /// The derivatives of an Op::black, in the rows of slope_of::Black.
  void (*option_slopes)(const Instruction& instruction, const Banks& banks, Out slopes, Size n);
  /// Runs Op::survive, and writes the rows of slope_of::Survivor.
  void (*survive)(const Instruction& instruction, const PathRows& path, SurvivorInputs inputs,
                  Out after, Out slopes);
  /// Call this before a running survival or extreme is updated. It writes the rows of
  /// slope_of::Bridge.
  void (*bridge_slopes)(const Instruction& instruction, const PathRows& path, In rows, Out slopes);
};

struct GridKernels;
struct LampertiView;
struct LeveredRows;

struct Kernels {
  using Size = std::size_t;
  using In = const double*;
  using Out = double*;

  Size paths_per_word;
  const Kernels& (*in_double)();  ///< The double-precision kernels of the same instruction set.
  const SlopeKernels* slopes;     ///< Null in single precision.
  const GridKernels* grid;        ///< Likewise.

  /// A uniform is never 0 or 1.
  void (*uniforms)(TwisterState& state, Out out, Size n);
  /// The same uniforms, written as one double for each path.
  void (*widened_uniforms)(TwisterState& state, double* out, Size paths);
  /// Scrambles points[i] ^ offset, which hold their digits in reverse order, for at most sobol_run
  /// paths.
  void (*sobol)(const std::uint32_t* points, std::uint32_t offset, const Scramble& scramble,
                Out out, Size n);
  /// Draws a tile of uniforms, one in each of as many equal strata. A path's stratum is the top
  /// bits of its entry in `strata`, plus the shift.
  void (*latin_tile)(TwisterState& state, const std::uint64_t* strata, std::uint64_t shift,
                     Out out);
  /// Fills a row with copies of its first tile, each rotated by `rotation` more words.
  void (*repeat_tile)(Size rotation, Out row, Size n);
  void (*normals)(In uniforms, Out out, Size n);
  void (*gammas)(const GammaQuantile& quantile, In uniforms, Out out, Size n);
  /// Returns the largest count.
  double (*poissons)(const PoissonLaw& law, In uniforms, Out out, Size n);
  /// Adds a double exponential jump wherever counts exceeds round.
  void (*add_exponential_jumps)(double p_up, double eta_up, double eta_down, double round,
                                In counts, In uniforms, Out sum, Size n);

  /// The next three are the paper's steps; paper/step_kernels.hpp describes them.
  void (*step)(Transition transition, const StepConstants& constants, const StepRows& rows, Size n);
  void (*relax)(const Relaxation& relaxation, Out y, Out before, Out nodes, Size n);
  void (*add_spot_noise)(In mean, In variance, In normal, Out seen, Out deviation, Out noise,
                         Out log_spot, Size n);

  /// Moves the spot under a leverage, after `step` has moved the variance.
  void (*levered_step)(const LampertiView& table, const LeveredRows& rows, Size n);

  void (*matched_step)(const MatchedConstants& constants, const MatchedRows& rows, Size n);
  void (*split_factor)(const FactorSplit& rows, Size n);
  /// Multiplies `count` consecutive rows by a square matrix, given row by row.
  void (*mix)(const double* matrix, Size count, In rows, Out out, Size n);
  void (*log_normal_cdf)(Out row, Size n);

  /// Runs instructions until one needs the caller, and returns that: a call, or a failed check.
  const Instruction* (*interpret)(const Instruction* first, const Instruction* end, PathRows* paths,
                                  const Banks& banks);
  /// Takes running values over the step that has just ended.
  void (*update_running)(const Instruction* first, const Instruction* end, PathRows* paths,
                         Out state);

  /// Writes the rows of `feature` for the positions that are taken now.
  void (*read_key_level)(KeyLevel key_level, const PathRows& path, In state, Out features);
  /// The same for an index of several assets, followed by each one's share in its moves.
  void (*read_index)(const IndexKeyLevel& key_level, const PathRows* paths, In state, Out features);
  /// Blends the assets' shocks, which lie `stride` rows apart, into the four shocks of the index.
  void (*blend_shocks)(const IndexKeyLevel& key_level, In features, Shocks shocks, Size stride,
                       Out out, Size n);
  void (*add_hedge_gains)(HedgeTerms terms, In features, Shocks shocks, Out gains, Size n);
  /// For the fit of a hedge: adds the gains of each of its terms to a row of that term's own.
  void (*add_hedge_regressors)(In features, Shocks shocks, Out sums, Size n);

  void (*pass_stage)(const StageRule& rule, Out ledger, Size n);
  /// Writes the network's fitted values, and the gains of its hedge over the shocks.
  void (*apply_network)(const NetworkView& network, In regressors, In shocks, Out values, Out gains,
                        Size n);
  /// These write one row for each coefficient of the value, or of the hedge: the derivative by that
  /// coefficient, times the paths' weights and over the network's scale.
  void (*value_slopes)(const NetworkView& network, In regressors, In weights, Out out, Size n);
  void (*gain_slopes)(const NetworkView& network, In regressors, In shocks, In weights, Out out,
                      Size n);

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
  /// Adds the dot product of rows i and j <= i to products[j count + i]. The count is a multiple of
  /// 4.
  void (*gram)(In rows, Size count, double* products, Size n);
  /// Adds the sums of the first four powers of x - centre to sums.
  void (*power_sums)(In x, double centre, Out sums, Size n);
};

/// The kernels of the named instruction set, which the processor must have.
const Kernels& kernels_for(std::string_view name, Precision precision = Precision::full);

}  // namespace heston_rg::detail
