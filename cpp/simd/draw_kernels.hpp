// Draws uniforms, and every other law by inversion. Each draw so takes one uniform, and is smooth
// in the parameters of its law.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

/// Reads the top bits of each word as a fraction, at the centre of its cell so that it is never 0
/// or 1.
HESTON_RG_INLINE Batch as_uniforms(Words bits) {
  constexpr int spare_bits = 8 * sizeof(Bits) - fraction_bits;
  return from_words((bits >> spare_bits) | to_words(broadcast(1))) -
         static_cast<Real>(1 - least_uniform);
}

HESTON_RG_INLINE Words twist(std::uint64_t* words, Size& at) {
  constexpr Size size = TwisterState::size;
  constexpr std::uint64_t low_bits = 0x7fffffff;
  const auto next = load_batch<LongWords>(words + at + 1);
  const LongWords joined = (load_batch<LongWords>(words + at) & ~low_bits) | (next & low_bits);
  const LongWords odd = LongWords{} - (next & 1);
  LongWords x =
      load_batch<LongWords>(words + at + size / 2) ^ (joined >> 1) ^ (odd & 0xb5026f5aa96619e9);
  store_batch(words + at, x);
  store_batch(words + at + size, x);
  at = at + batch_words == size ? 0 : at + batch_words;
  x = x ^ ((x >> 29) & 0x5555555555555555);
  x = x ^ ((x << 17) & 0x71d67fffeda60000);
  x = x ^ ((x << 37) & 0xfff7eee000000000);
  return to_words(x ^ (x >> 43));
}

static void uniforms(TwisterState& state, Out out, Size n) {
  Size at = state.position;
  for (Size i = 0; i < n; i += batch_words) {
    store_batch(out + i, as_uniforms(twist(state.words.data(), at)));
  }
  state.position = at;
}

static void widened_uniforms(TwisterState& state, double* out, Size paths) {
  Size at = state.position;
  for (Size i = 0; i < paths; i += batch_paths) {
    alignas(64) std::array<Real, batch_paths> values;
    store_batch(values.data(), as_uniforms(twist(state.words.data(), at)));
    for (Size k = 0; k < batch_paths; ++k) out[i + k] = values[k];
  }
  state.position = at;
}

// Sums, and products by a constant, carry only towards the higher bits. The digits are stored in
// reverse, so each is flipped by a function of those before it, as Owen's scramble requires (Laine
// and Karras, 2011).
static void sobol(const std::uint32_t* points, std::uint32_t offset, const Scramble& scramble,
                  Out out, Size n) {
  const auto [first, second, third, fourth] = scramble.keys;
  alignas(64) std::array<std::int32_t, sobol_run> digits;
  for (Size i = 0; i < sobol_run; ++i) {
    std::uint32_t x = (points[i] ^ offset) + first;
    x ^= x * (second << 1U);
    x *= third | 1U;
    x ^= x * (fourth << 1U);
    x = ((x >> 1U) & 0x55555555U) | ((x << 1U) & 0xaaaaaaaaU);
    x = ((x >> 2U) & 0x33333333U) | ((x << 2U) & 0xccccccccU);
    x = ((x >> 4U) & 0x0f0f0f0fU) | ((x << 4U) & 0xf0f0f0f0U);
    x = ((x >> 8U) & 0x00ff00ffU) | ((x << 8U) & 0xff00ff00U);
    digits[i] = static_cast<std::int32_t>((x >> 16U) | (x << 16U));
  }
  if constexpr (is_single) {
    for (Size i = 0; i < n; i += batch_words) {
      store_batch(out + i, as_uniforms(load_batch<Words>(&digits[i * paths_per_word])));
    }
  } else {
    const double centre = 0.5 + scramble.low_digits;
    for (Size start = 0; start < n; start += row_granule) {
      for (Size i = start; i < start + row_granule; ++i) out[i] = digits[i] * 0x1p-32 + centre;
    }
  }
}

// A stratum is the top bits of a word, so the shift wraps around by itself.
static void latin_tile(TwisterState& state, const std::uint64_t* strata, std::uint64_t shift,
                       Out out) {
  constexpr int stratum_bits = is_single ? 6 : 5;
  static_assert(Size{1} << stratum_bits == tile_words * paths_per_word);
  const auto turn = static_cast<Bits>(shift << (8 * sizeof(Bits) - stratum_bits));
  Size at = state.position;
  for (Size i = 0; i < tile_words; i += batch_words) {
    const Words stratum = load_batch<Words>(strata + i) + turn;
    store_batch(out + i, as_uniforms(stratum | (twist(state.words.data(), at) >> stratum_bits)));
  }
  state.position = at;
}

static void repeat_tile(Size rotation, Out row, Size n) {
  alignas(64) std::array<double, 2 * tile_words> twice;
  for (Size i = 0; i < 2 * tile_words; i += lane_count)
    store(&twice[i], load(row + i % tile_words));
  for (Size copy = 1; copy * tile_words < n; ++copy) {
    In from = &twice[copy * rotation % tile_words];
    for (Size i = 0; i < tile_words; i += lane_count)
      store(row + copy * tile_words + i, load(from + i));
  }
}

static void normals(In uniforms, Out out, Size n) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, normal_quantile(load(uniforms + i)));
}

HESTON_RG_INLINE Lanes small_shape_gamma(const GammaQuantile& quantile, const Lanes& u) {
  constexpr double stretch = 2 * (GammaQuantile::max_e + 4) / GammaQuantile::max_e;
  const Lanes t = decay(min(log(u), 0.0) * (1 / quantile.shape));
  const Lanes e = select(t < by_precision(1e-5, 1e-3), fma(0.5 * t, t, t),
                         0.0 - log(max(1.0 - t, least_uniform / 5)));
  return e * polynomial(quantile.polynomial, fma(reciprocal(e + 4.0), -4 * stretch, stretch - 1));
}

HESTON_RG_INLINE Lanes large_shape_gamma(const GammaQuantile& quantile, const Lanes& u) {
  const Lanes root =
      polynomial(quantile.polynomial, normal_quantile(u) * (1 / GammaQuantile::max_z));
  return quantile.shape * root * root * root;
}

static void gammas(const GammaQuantile& quantile, In uniforms, Out out, Size n) {
  using Form = GammaQuantile::Form;
  for (Size i = 0; i < n; i += lane_count) {
    if (quantile.form == Form::small_shape) {
      store(out + i, small_shape_gamma(quantile, load(uniforms + i)));
    } else if (quantile.form == Form::large_shape) {
      store(out + i, large_shape_gamma(quantile, load(uniforms + i)));
    } else {
      store(out + i, 0.0);
    }
  }
}

static double poissons(const PoissonLaw& law, In uniforms, Out out, Size n) {
  double largest = 0;
  for (Size i = 0; i < n; i += lane_count) {
    const Lanes u = load(uniforms + i);
    double count = law.first;
    double probability = law.first_probability;
    double below = probability;
    Lanes counts = count;
    while (any(Lanes(below) < u) && (count < law.mean || probability > 1e-18)) {
      count += 1;
      counts = select(Lanes(below) < u, count, counts);
      probability *= law.mean / count;
      below += probability;
    }
    store(out + i, counts);
    largest = count > largest ? count : largest;
  }
  return largest;
}

static void add_exponential_jumps(double p_up, double eta_up, double eta_down, double round,
                                  In counts, In uniforms, Out sum, Size n) {
  for (Size i = 0; i < n; i += lane_count) {
    const Mask jumps = Lanes(round) < load(counts + i);
    if (!any(jumps)) continue;
    const Lanes u = load(uniforms + i);
    const Mask down = u < 1 - p_up;
    const Lanes size = log(select(down, u, 1.0 - u) / select(down, 1 - p_up, p_up)) *
                       select(down, 1 / eta_down, -1 / eta_up);
    store(sum + i, load(sum + i) + select(jumps, size, 0.0));
  }
}

}  // namespace heston_rg::detail::HESTON_RG_TARGET
