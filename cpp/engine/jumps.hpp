// One asset's jumps in one span of time, in every walk, from common draws.
#pragma once

#include "engine/mixture_draws.hpp"

namespace heston_rg::detail {

class JumpSampler {
 public:
  /// A law that differs from the first walk's by a tiny step in one of its size_parameters. It is
  /// drawn like a walk's, for a backward sweep.
  struct Nearby {
    std::size_t law;
    std::size_t parameter;
    double step;
  };

  JumpSampler(const TermSetup& setup, std::size_t asset);

  [[nodiscard]] std::size_t asset() const { return asset_; }

  [[nodiscard]] const std::vector<Nearby>& nearby() const { return nearby_; }
  /// Of the first walk.
  [[nodiscard]] const double* count() const { return rows(0)[counts]; }

  /// For one step of a level or, without one, for the whole interval.
  void draw(Noise& noise, std::size_t interval, std::optional<std::size_t> level,
            std::size_t width);
  /// The same for paths of a mixture, whose log densities it adds to.
  void draw_tilted(Noise& noise, const MixtureDraws& mixture, std::size_t interval,
                   std::optional<std::size_t> level, std::size_t width);

  /// The sum of the log jumps is normal with this mean, and this variance unless that is null.
  [[nodiscard]] const double* mean(std::size_t walk) const { return rows(walk)[sum]; }
  [[nodiscard]] const double* variance(std::size_t walk) const {
    return joins_diffusion_ ? rows(walk)[spread] : nullptr;
  }
  /// The sum of their squares, if some payoff wants it.
  [[nodiscard]] const double* squares(std::size_t walk) const {
    return one_by_one_ ? rows(walk)[sum_of_squares] : nullptr;
  }

 private:
  enum Row : std::uint8_t { counts, sum, spread, sum_of_squares, size, row_count };
  [[nodiscard]] Rows rows(std::size_t walk) const {
    return buffer_.rows(width_).from(walk * row_count);
  }
  void draw_normal_sizes(Noise& noise);
  /// Adds one jump to every path that has more than `round`.
  void draw_round(Noise& noise, double round);
  void draw_tilted_round(Noise& noise, double round, const double* exponents);

  const TermSetup* setup_;
  std::size_t asset_;
  std::vector<Jumps> laws_;
  std::vector<Nearby> nearby_;
  bool normal_{};
  bool one_by_one_;         // Their squares are wanted.
  bool joins_diffusion_{};  // Given their number, normal jumps need no draw of their own.
  RowBuffer buffer_;
  std::size_t width_{};
};

}  // namespace heston_rg::detail
