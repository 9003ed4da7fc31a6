// Uniforms, and every other law by inversion: one uniform each, and smooth in its parameters.
#pragma once

#include "simd/math.hpp"

namespace heston_rg::detail::HESTON_RG_TARGET {

static void uniforms(TwisterState& state, Out out, Size n) {
  constexpr Size size = TwisterState::size;
  constexpr std::uint64_t low_bits = 0x7fffffff;
  constexpr std::uint64_t one = 0x3ff0000000000000;
  std::uint64_t* words = state.words.data();
  Size at = state.position;
  for (Size i = 0; i < n; i += Words::size) {
    const Words next = Words::load_unaligned(words + at + 1);
    const Words joined =
        (Words::load_aligned(words + at) & Words(~low_bits)) | (next & Words(low_bits));
    const Words odd = Words(0) - (next & Words(1));
    Words x = Words::load_unaligned(words + at + size / 2) ^ (joined >> 1) ^
              (odd & Words(0xb5026f5aa96619e9));
    x.store_aligned(words + at);
    x.store_aligned(words + at + size);
    at = at + Words::size == size ? 0 : at + Words::size;
    x ^= (x >> 29) & Words(0x5555555555555555);
    x ^= (x << 17) & Words(0x71d67fffeda60000);
    x ^= (x << 37) & Words(0xfff7eee000000000);
    x ^= x >> 43;
    (from_words((x >> 12) | Words(one)) - (1 - 0x1p-53)).store_unaligned(out + i);
  }
  state.position = at;
}

// Sums, and products by a constant, carry upwards only. With the digits reversed, each digit is so
// flipped by a function of those before it, as Owen's scramble asks (Laine and Karras, 2011).
static void sobol(const std::uint32_t* points, std::uint32_t offset, const Scramble& scramble,
                  Out out, Size n) {
  const auto [first, second, third, fourth] = scramble.keys;
  const double centre = 0.5 + scramble.low_digits;
  std::array<std::int32_t, sobol_run> digits;
  for (Size i = 0; i < sobol_run; ++i) {
    std::uint32_t x = (points[i] ^ offset) + first;
    x ^= x * (second << 1U);
    x *= third | 1U;
    x ^= x * (fourth << 1U);
    x = ((x >> 1U) & 0x55555555U) | ((x << 1U) & 0xaaaaaaaaU);
    x = ((x >> 2U) & 0x33333333U) | ((x << 2U) & 0xccccccccU);
    x = ((x >> 4U) & 0x0f0f0f0fU) | ((x << 4U) & 0xf0f0f0f0U);
    digits[i] = static_cast<std::int32_t>(__builtin_bswap32(x));
  }
  for (Size start = 0; start < n; start += row_granule) {
    for (Size i = start; i < start + row_granule; ++i) out[i] = digits[i] * 0x1p-32 + centre;
  }
}

static void normals(In uniforms, Out out, Size n) {
  for (Size i = 0; i < n; i += lane_count) store(out + i, normal_quantile(load(uniforms + i)));
}

HESTON_RG_INLINE Lanes small_shape_gamma(const GammaQuantile& quantile, const Lanes& u) {
  constexpr double stretch = 2 * (GammaQuantile::max_e + 4) / GammaQuantile::max_e;
  const Lanes t = decay(min(log(u), 0.0) * (1 / quantile.shape));
  const Lanes e = select(t < 1e-5, fma(0.5 * t, t, t), 0.0 - log(max(1.0 - t, 2e-17)));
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
