// The independent normals of one step of several assets: two modes of each motion of a Mixing.
//
// The increments go from the top down, as in Noise. The second mode of a step that is cut is built
// up from its parts': from the trend of their increments, and from their own second modes.
#pragma once

#include <vector>

#include "engine/simulation.hpp"

namespace heston_rg::detail {

class JointNoise {
 public:
  JointNoise(const TermSetup& setup, Source& source);

  /// As those of Noise.
  void start_block();
  void draw(std::size_t level, std::size_t left, bool is_cut);
  void open(std::size_t level);
  void absorb_part(std::size_t level, std::size_t part);

  /// One row for each E, then one for each F.
  [[nodiscard]] Rows normals(std::size_t level, std::size_t mode) const {
    return rows(level, mode);
  }
  /// One for each asset, for the extremes within the step.
  [[nodiscard]] Rows excursions(std::size_t level) const { return rows(level, excursion); }

 private:
  enum Group : std::uint8_t { increment, trend, sum, excursion, count };

  [[nodiscard]] Rows rows(std::size_t level, std::size_t group) const {
    return buffer_.rows(source_->width()).from((level * count + group) * motions_.size());
  }

  const TermSetup* setup_;
  Source* source_;
  std::vector<Brownian> motions_;
  std::size_t excursions_;  // Rows of them.
  RowBuffer buffer_;
};

}  // namespace heston_rg::detail
