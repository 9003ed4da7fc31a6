// Rows of uniforms, from MT19937-64 or from scrambled Sobol' points.
#pragma once

#include <cstdint>
#include <initializer_list>
#include <vector>

#include "simd/kernels.hpp"

namespace heston_rg::detail {

inline constexpr std::size_t sobol_dimensions = 256;

/// One seed from several numbers; a change in any of them changes it throughout.
std::uint64_t mix_seed(std::initializer_list<std::uint64_t> numbers);

/// The state of std::mt19937_64(seed).
void seed_twister(TwisterState& state, std::uint64_t seed);

/// The Sobol' dimension of each draw of one kind within a path. Later draws come from the twister.
struct Dimensions {
  std::vector<std::size_t> of_draw{};
};

class Source {
 public:
  Source(const Kernels& kernels, std::size_t dimensions);

  /// Chunks of one replicate share a scramble; each has its own stream of the twister.
  void start_chunk(std::uint64_t replicate_seed, std::uint64_t first_point);
  void start_block(std::uint64_t first_point, std::size_t width);

  void uniforms(const Dimensions& dimensions, std::size_t draw, double* out);
  void normals(const Dimensions& dimensions, std::size_t draw, double* out);

  [[nodiscard]] const Kernels& kernels() const { return *kernels_; }
  [[nodiscard]] std::size_t width() const { return width_; }

 private:
  TwisterState twister_;
  const Kernels* kernels_;
  std::vector<Scramble> scrambles_;
  std::uint64_t first_point_{};
  std::size_t width_{};
};

}  // namespace heston_rg::detail
