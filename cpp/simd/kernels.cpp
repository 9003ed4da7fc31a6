// Compiled once per instruction set and precision, into the namespace HESTON_RG_TARGET. It must
// call no inline function that other units share, or the linker may hand them this unit's copy.
//
// It is the only file of this folder that includes a later one: the table holds the paper's steps.
#include "simd/kernels.hpp"

// GCC 12 mistakes the undefined operands of its own AVX-512 intrinsics for errors (its bug 105593).
#if defined(__GNUC__) && !defined(__clang__) && __GNUC__ == 12
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif

#include "paper/step_kernels.hpp"
#include "simd/draw_kernels.hpp"
#include "simd/hedge_kernels.hpp"
#include "simd/interpreter.hpp"
#include "simd/lamperti_kernels.hpp"
#include "simd/ledger_kernels.hpp"
#include "simd/matched_kernels.hpp"
#include "simd/row_kernels.hpp"
#ifndef HESTON_RG_SINGLE
#include "paper/step_adjoints.hpp"
#include "simd/grid_kernels.hpp"
#include "simd/matched_adjoints.hpp"
#include "simd/slope_kernels.hpp"
#endif

namespace heston_rg::detail::HESTON_RG_DOUBLE_TARGET {
const Kernels& kernels();
}

namespace heston_rg::detail::HESTON_RG_TARGET {

#ifdef HESTON_RG_SINGLE
constexpr const SlopeKernels* slope_kernels = nullptr;
constexpr const GridKernels* grid_kernels = nullptr;
#else
constexpr SlopeKernels slope_table{.chain = chain,
                                   .step_back = step_back,
                                   .matched_step_back = matched_step_back,
                                   .noise_slope = noise_slope,
                                   .likelihood_share = likelihood_share,
                                   .arithmetic_slope = arithmetic_slope,
                                   .option_slopes = option_slopes,
                                   .survive = pass_date<true>,
                                   .bridge_slopes = bridge_slopes};
constexpr const SlopeKernels* slope_kernels = &slope_table;
constexpr GridKernels grid_table{.lanes = grid::lanes,
                                 .apply = grid::apply,
                                 .solve_variance = grid::solve_variance,
                                 .assemble_spot = grid::assemble_spot,
                                 .factorise_spot = grid::factorise_spot,
                                 .solve_spot = grid::solve_spot,
                                 .exercise = grid::exercise,
                                 .add_terms = grid::add_terms};
constexpr const GridKernels* grid_kernels = &grid_table;
#endif

const Kernels& kernels() {  // NOLINT(misc-use-internal-linkage): dispatch.cpp declares it.
  static constexpr Kernels table{.paths_per_word = paths_per_word,
                                 .in_double = HESTON_RG_DOUBLE_TARGET::kernels,
                                 .slopes = slope_kernels,
                                 .grid = grid_kernels,
                                 .uniforms = uniforms,
                                 .widened_uniforms = widened_uniforms,
                                 .sobol = sobol,
                                 .latin_tile = latin_tile,
                                 .repeat_tile = repeat_tile,
                                 .normals = normals,
                                 .gammas = gammas,
                                 .poissons = poissons,
                                 .add_exponential_jumps = add_exponential_jumps,
                                 .step = step,
                                 .relax = relax,
                                 .add_spot_noise = add_spot_noise,
                                 .levered_step = levered_step,
                                 .matched_step = matched_step,
                                 .split_factor = split_factor,
                                 .mix = rows::mix,
                                 .log_normal_cdf = rows::log_normal_cdf,
                                 .interpret = interpret,
                                 .update_running = update_running,
                                 .read_key_level = read_key_level,
                                 .read_index = read_index,
                                 .blend_shocks = blend_shocks,
                                 .add_hedge_gains = add_hedge_gains,
                                 .add_hedge_regressors = add_hedge_regressors,
                                 .pass_stage = pass_stage,
                                 .apply_network = apply_network,
                                 .value_slopes = value_slopes,
                                 .gain_slopes = gain_slopes,
                                 .fill = rows::fill,
                                 .accumulate = rows::accumulate,
                                 .affine = rows::affine,
                                 .clamp = rows::clamp,
                                 .exp = rows::exponential,
                                 .log = rows::logarithm,
                                 .sqrt = rows::square_root,
                                 .multiply = rows::multiply,
                                 .divide = rows::divide,
                                 .maximum = rows::maximum,
                                 .weighted_sum = rows::weighted_sum,
                                 .dot = rows::dot,
                                 .gram = rows::gram,
                                 .power_sums = rows::power_sums};
  return table;
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET
