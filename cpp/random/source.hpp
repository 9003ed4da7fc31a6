// Rows of draws, from MT19937-64, from scrambled Sobol' points, or from a Latin tile.
//
// A tile is a stratified sample that a few groups of paths share, each under a rotation of its own.
// Every path keeps its law, and a quantile is computed once for all groups. Neighbouring draws turn
// by different amounts, so no pair of their values comes twice, and only what a payoff owes to one
// draw within one stratum varies as on fewer paths.
#pragma once

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <optional>
#include <vector>

#include "simd/kernels.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t sobol_dimensions = 256;

/// One round of SplitMix64.
constexpr std::uint64_t mix(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15;
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111eb;
  return x ^ (x >> 31U);
}

/// One seed from several numbers; a change in any of them changes it throughout.
std::uint64_t mix_seed(std::initializer_list<std::uint64_t> numbers);

/// The state of std::mt19937_64(seed).
void seed_twister(TwisterState& state, std::uint64_t seed);

/// The Sobol' dimension of each draw of one kind within a path. Later draws come from the twister.
struct Dimensions {
  std::vector<std::size_t> of_draw{};
};

/// What fixes the rotations of a row of which only the tiles are drawn; empty for a whole row.
using Turns = std::optional<std::size_t>;

class Source {
 public:
  /// Every `span` words of a row share a tile; with 0, each path has draws of its own.
  Source(const Kernels& kernels, std::size_t dimensions, std::size_t span = 0);

  /// Chunks of one replicate share a scramble; each has its own stream of the twister.
  void start_chunk(std::uint64_t replicate_seed, std::uint64_t first_point);
  /// Widths count words.
  void start_block(std::uint64_t first_point, std::size_t width);

  /// Never from a tile.
  void uniforms(const Dimensions& dimensions, std::size_t draw, double* out);
  void normals(const Dimensions& dimensions, std::size_t draw, double* out);

  /// Uniforms for complete(): only the tiles, where this draw has them.
  [[nodiscard]] Turns start(const Dimensions& dimensions, std::size_t draw, double* out);
  /// transform(first word, count) writes that part of out from rows that start() gave.
  template <class Transform>
  void complete(Turns turns, double* out, Transform transform) const {
    if (!turns) return transform(0, width_);
    for (std::size_t first = 0; first < width_; first += span_) {
      transform(first, tile_words);
      kernels_->repeat_tile(*turns, out + first, std::min(span_, width_ - first));
    }
  }

  [[nodiscard]] const Kernels& kernels() const { return *kernels_; }
  [[nodiscard]] std::size_t width() const { return width_; }

 private:
  TwisterState twister_;
  const Kernels* kernels_;
  std::vector<Scramble> scrambles_;
  std::size_t span_;
  std::uint64_t tile_seed_{};
  std::size_t slope_{};
  std::uint64_t first_point_{};
  std::size_t width_{};
};

}  // namespace heston_rg::detail
