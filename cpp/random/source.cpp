#include "random/source.hpp"

#include <algorithm>
#include <bit>

#include "random/sobol_table.hpp"
#include "support/immortal.hpp"

namespace heston_rg::detail {
namespace {

constexpr unsigned digits = 32;

/// The direction numbers of one Sobol' dimension, with the first binary digit of each in its lowest
/// bit.
struct Directions {
  std::array<std::uint32_t, digits> numbers{};
  std::array<std::uint32_t, sobol_run> first_points{};

  [[nodiscard]] std::uint32_t point(std::uint64_t index) const {
    std::uint32_t sum = 0;
    for (; index != 0; index &= index - 1) {
      sum ^= numbers[static_cast<std::size_t>(std::countr_zero(index))];
    }
    return sum;
  }
};

std::uint32_t reverse_bits(std::uint32_t bits, unsigned count) {
  std::uint32_t reversed = 0;
  for (unsigned i = 0; i < count; ++i) reversed = (reversed << 1U) | ((bits >> i) & 1U);
  return reversed;
}

std::vector<Directions> make_directions() {
  std::vector<Directions> all(sobol_dimensions);
  for (unsigned i = 0; i < digits; ++i) all[0].numbers[i] = 1U << i;
  std::size_t at = 0;
  for (std::size_t dimension = 1; dimension < sobol_dimensions; ++dimension) {
    auto& numbers = all[dimension].numbers;
    const unsigned polynomial = sobol_table[at++];
    const unsigned degree = digits - 1 - static_cast<unsigned>(std::countl_zero(polynomial));
    for (unsigned i = 0; i < degree; ++i) numbers[i] = reverse_bits(sobol_table[at++], i + 1);
    for (unsigned i = degree; i < digits; ++i) {
      numbers[i] = numbers[i - degree] << degree;
      for (unsigned lag = 1; lag <= degree; ++lag) {
        if (((polynomial >> (degree - lag)) & 1U) != 0) numbers[i] ^= numbers[i - lag];
      }
    }
  }
  for (Directions& one : all) {
    for (std::size_t i = 0; i < sobol_run; ++i) one.first_points[i] = one.point(i);
  }
  return all;
}

const std::vector<Directions>& directions() {
  static const auto& all = *immortal(make_directions());
  return all;
}

/// The number of orders in which a tile's strata can come. It is large enough that no two paths
/// keep their distance from draw to draw.
constexpr std::size_t shuffles = 128;
using Shuffles = std::array<std::array<std::uint64_t, tile_words>, shuffles>;

/// Each path's stratum is in the top bits of its part of a word. In single precision a word has two
/// parts, and a rotation keeps a path in its part, so each part takes every second stratum.
Shuffles make_shuffles(std::size_t paths_per_word) {
  const std::size_t path_bits = 64 / paths_per_word;
  const auto stratum_bits = static_cast<std::size_t>(std::countr_zero(tile_words * paths_per_word));
  Shuffles all{};
  for (std::size_t k = 0; k < shuffles; ++k) {
    for (std::size_t part = 0; part < paths_per_word; ++part) {
      std::array<std::uint64_t, tile_words> order{};
      for (std::size_t i = 0; i < tile_words; ++i) {
        const std::size_t j = mix_seed({k, part, i}) % (i + 1);
        order[i] = order[j];
        order[j] = i * paths_per_word + part;
      }
      for (std::size_t i = 0; i < tile_words; ++i) {
        all[k][i] |= order[i] << ((part + 1) * path_bits - stratum_bits);
      }
    }
  }
  return all;
}

const std::uint64_t* shuffle(std::size_t paths_per_word, std::uint64_t choice) {
  static const std::array all{make_shuffles(1), make_shuffles(2)};
  return all[paths_per_word - 1][choice % shuffles].data();
}

}  // namespace

std::uint64_t mix_seed(std::initializer_list<std::uint64_t> numbers) {
  std::uint64_t x = 0;
  for (const std::uint64_t number : numbers) x = mix(x ^ number);
  return x;
}

void seed_twister(TwisterState& state, std::uint64_t seed) {
  state.position = 0;
  for (std::size_t i = 0; i < TwisterState::size; ++i) {
    state.words[i] = seed;
    seed = 6364136223846793005 * (seed ^ (seed >> 62U)) + i + 1;
  }
}

Source::Source(const Kernels& kernels, std::size_t dimensions, std::size_t span)
    : kernels_(&kernels), scrambles_(dimensions), span_(span) {}

void Source::start_chunk(std::uint64_t replicate_seed, std::uint64_t first_point) {
  if (!scrambles_.empty()) seed_twister(twister_, replicate_seed);
  std::array<double, row_granule> u{};
  std::size_t used = u.size();
  for (Scramble& scramble : scrambles_) {
    if (used + scramble.keys.size() >= u.size()) {
      kernels_->in_double().uniforms(twister_, u.data(), u.size());
      used = 0;
    }
    for (std::uint32_t& key : scramble.keys) key = static_cast<std::uint32_t>(u[used++] * 0x1p32);
    scramble.low_digits = (static_cast<std::uint32_t>(u[used++] * 0x1p20) + 0.5) * 0x1p-52;
  }
  seed_twister(twister_, mix_seed({replicate_seed, first_point}));
  tile_seed_ = mix_seed({first_point, replicate_seed, 1});
}

void Source::start_block(std::uint64_t first_point, std::size_t width) {
  first_point_ = first_point;
  width_ = width;
  next_rotation_ = 0;
}

void Source::uniforms(const Dimensions& dimensions, std::size_t draw, double* out) {
  if (draw >= dimensions.of_draw.size()) {
    kernels_->uniforms(twister_, out, width_);
    return;
  }
  const std::size_t dimension = dimensions.of_draw[draw];
  const Directions& own = directions()[dimension];
  const std::size_t run = sobol_run / kernels_->paths_per_word;
  for (std::size_t i = 0; i < width_; i += run) {
    kernels_->sobol(own.first_points.data(), own.point(first_point_ + i * kernels_->paths_per_word),
                    scrambles_[dimension], out + i, std::min(run, width_ - i));
  }
}

void Source::normals(const Dimensions& dimensions, std::size_t draw, double* out) {
  complete(start(dimensions, draw, out), out, [&](std::size_t first, std::size_t count) {
    kernels_->normals(out + first, out + first, count);
  });
}

TileRotation Source::start(const Dimensions& dimensions, std::size_t draw, double* out) {
  if (span_ == 0 || draw < dimensions.of_draw.size()) {
    uniforms(dimensions, draw, out);
    return std::nullopt;
  }
  for (std::size_t first = 0; first < width_; first += span_) {
    const std::uint64_t choice = mix(tile_seed_++);
    kernels_->latin_tile(twister_, shuffle(kernels_->paths_per_word, choice >> 32U), choice,
                         out + first);
  }
  return next_rotation_++;
}

}  // namespace heston_rg::detail
