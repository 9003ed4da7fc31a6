// Rows of draws, from MT19937-64, from scrambled Sobol' points, or from a Latin tile.
//
// A tile is a small stratified sample that a few groups of paths share, each group in a cyclic
// rotation of its own. Every path keeps its law, and each quantile is computed once for all groups.
// Successive draws are rotated by different amounts, so no two paths share the values of two such
// draws. The only loss is in the part of a payoff's variance that comes from one draw within one
// stratum, which is averaged over fewer values.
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

/// Sets the state to that of std::mt19937_64(seed).
void seed_twister(TwisterState& state, std::uint64_t seed);

/// The Sobol' dimension of each draw of one kind within a path. Draws beyond the end of the list
/// come from the Mersenne twister.
struct Dimensions {
  std::vector<std::size_t> of_draw{};
};

/// For a row of which only the tiles are drawn so far: by how many more words each copy of a tile
/// is rotated. It is empty if the whole row is drawn.
using TileRotation = std::optional<std::size_t>;

class Source {
 public:
  /// Every `span` words of a row share one tile. With a span of 0, each path has draws of its own.
  Source(const Kernels& kernels, std::size_t dimensions, std::size_t span = 0);

  /// Chunks of one replicate share a scramble; each has its own stream of the twister.
  void start_chunk(std::uint64_t replicate_seed, std::uint64_t first_point);
  /// The width counts the words of a row.
  void start_block(std::uint64_t first_point, std::size_t width);

  /// These uniforms never come from a tile.
  void uniforms(const Dimensions& dimensions, std::size_t draw, double* out);
  void normals(const Dimensions& dimensions, std::size_t draw, double* out);

  /// Starts a row of uniforms, which complete() must finish. If this draw uses tiles, only the
  /// tiles are written, so that a costly transform need be applied only to them.
  [[nodiscard]] TileRotation start(const Dimensions& dimensions, std::size_t draw, double* out);
  /// Finishes a row. It calls transform(first word, count), which writes that part of `out` from
  /// rows that start() gave, and then copies each tile over its span.
  template <class Transform>
  void complete(TileRotation rotation, double* out, Transform transform) const {
    if (!rotation) return transform(0, width_);
    for (std::size_t first = 0; first < width_; first += span_) {
      transform(first, tile_words);
      kernels_->repeat_tile(*rotation, out + first, std::min(span_, width_ - first));
    }
  }
  /// Finishes a row that stays uniform.
  void complete(TileRotation rotation, double* out) const {
    complete(rotation, out, [](std::size_t, std::size_t) {});
  }

  [[nodiscard]] const Kernels& kernels() const { return *kernels_; }
  [[nodiscard]] std::size_t width() const { return width_; }

 private:
  TwisterState twister_;
  const Kernels* kernels_;
  std::vector<Scramble> scrambles_;
  std::size_t span_;
  std::uint64_t tile_seed_{};
  std::size_t next_rotation_{};
  std::uint64_t first_point_{};
  std::size_t width_{};
};

}  // namespace heston_rg::detail
