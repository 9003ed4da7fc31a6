// Draws one asset's jumps over one span of time. The model and all its bumps (the walks) take their
// jumps from the same uniforms, so that their differences have little noise.
#pragma once

#include "engines/monte_carlo/adjoints/recorder.hpp"
#include "engines/monte_carlo/tails/mixture_draws.hpp"
#include "paper/discretisation.hpp"

namespace heston_rg::detail {

/// Draws the uniforms for the counts and the sizes of all assets' jumps.
class JumpUniforms {
 public:
  struct Layout {
    Dimensions counts{};
    Dimensions sizes{};
  };

  JumpUniforms(const Layout& layout, Source& source, std::size_t max_width)
      : layout_(&layout), source_(&source), buffer_(2, max_width) {}

  void start_block() { counts_ = sizes_ = 0; }
  [[nodiscard]] const double* for_counts() { return draw(layout_->counts, counts_, 0); }
  [[nodiscard]] const double* for_sizes() { return draw(layout_->sizes, sizes_, 1); }

 private:
  const double* draw(const Dimensions& dimensions, std::size_t& draws, std::size_t row) {
    double* out = buffer_.rows(source_->width())[row];
    source_->uniforms(dimensions, draws++, out);
    return out;
  }

  const Layout* layout_;
  Source* source_;
  std::size_t counts_{};
  std::size_t sizes_{};
  RowBuffer buffer_;
};

class JumpSampler {
 public:
  JumpSampler(const TermSetup& setup, std::span<const Discretisation> walks, std::size_t asset);

  [[nodiscard]] std::size_t asset() const { return asset_; }

  /// The number of jumps on each path of the first walk.
  [[nodiscard]] const double* count() const { return rows(0)[counts]; }

  /// Draws the jumps of one step of a level or, if no level is given, of the whole interval.
  void draw(JumpUniforms& draws, std::size_t interval, std::optional<std::size_t> level,
            std::size_t width);
  /// The same under importance sampling. It adds to the log densities of the mixture's components.
  void draw_tilted(JumpUniforms& draws, const MixtureDraws& mixture, std::size_t interval,
                   std::optional<std::size_t> level, std::size_t width);

  /// Sets the variables of a tape for the jumps that were just drawn.
  void record(Recorder& of, std::size_t interval, std::optional<std::size_t> level) const;

  /// The sum of the log jumps is normal with this mean and this variance. The variance is null if
  /// the sizes were drawn, and the mean is then the sum itself.
  [[nodiscard]] const double* mean(std::size_t walk) const { return rows(walk)[sum]; }
  [[nodiscard]] const double* variance(std::size_t walk) const {
    return joins_diffusion_ ? rows(walk)[spread] : nullptr;
  }
  /// The sum of the squared log jumps, or null if no payoff reads it.
  [[nodiscard]] const double* squares(std::size_t walk) const {
    return one_by_one_ ? rows(walk)[sum_of_squares] : nullptr;
  }

 private:
  /// A law that differs from the first walk's by a tiny step in one of its size_parameters. Its
  /// jumps are drawn from the same uniforms, and the difference gives their slope for adjoint
  /// Greeks.
  struct Nearby {
    std::size_t law;
    std::size_t parameter;
    double step;
  };

  enum Row : std::uint8_t { counts, sum, spread, sum_of_squares, size, row_count };
  [[nodiscard]] Rows rows(std::size_t walk) const {
    return buffer_.rows(width_).from(walk * row_count);
  }
  void draw_normal_sizes(JumpUniforms& draws);
  /// Adds one jump to every path that has more than `round`.
  void draw_round(JumpUniforms& draws, double round);
  void draw_tilted_round(JumpUniforms& draws, double round, const double* exponents);

  const TermSetup* setup_;
  std::span<const Discretisation> walks_;
  std::size_t asset_;
  std::vector<Jumps> laws_;
  std::vector<Nearby> nearby_;
  bool normal_{};
  // Whether each jump is drawn by itself, as is needed for the sum of their squares.
  bool one_by_one_;
  // Whether the jumps add their variance to that of the spot's own noise. Given their number,
  // normal jumps then need no draw of their own.
  bool joins_diffusion_{};
  RowBuffer buffer_;
  std::size_t width_{};
};

}  // namespace heston_rg::detail
