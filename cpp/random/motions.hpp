// Independent Brownian motions on a grid and on its refinements. A coarse step is drawn first, and
// its parts are then drawn given that they sum to it, so that all grids follow the same motions.
#pragma once

#include <span>
#include <vector>

#include "random/brownian.hpp"

namespace heston_rg::detail {

/// The Sobol' dimensions of one motion: for its coarse steps, and for the parts of those that are
/// cut.
struct MotionLayout {
  BrownianLayout coarse{};
  Dimensions fine{};
  bool silent{};  ///< Nothing depends on it, so its increments are left at 0.
};

class Motions {
 public:
  /// A step of one level is cut into `parts` of the next. The layouts and the source must outlive
  /// it.
  Motions(std::span<const MotionLayout> layouts, std::size_t levels, std::size_t parts,
          Source& source, std::size_t max_width);

  void start_block();
  /// Draws the next step of a level. `left` counts the parts of the enclosing step that remain,
  /// this one included.
  void draw(std::size_t motion, std::size_t level, std::size_t left);
  void draw_all(std::size_t level, std::size_t left);
  /// Draws a part independently of the enclosing step. The caller then builds that step up from its
  /// parts.
  void draw_free(std::size_t motion, std::size_t level);
  /// Call this before the parts of a step are drawn.
  void open(std::size_t level);

  [[nodiscard]] std::size_t count() const { return layouts_.size(); }
  [[nodiscard]] bool is_silent(std::size_t motion) const { return layouts_[motion].silent; }
  /// One row for each motion: the increment of the current step, over the root of its length.
  [[nodiscard]] Rows normals(std::size_t level) const {
    return buffer_.rows(source_->width()).from(2 * level * count());
  }
  /// While the parts of a step are being drawn: the sum of the normals of those still to come.
  [[nodiscard]] Rows sums(std::size_t level) const { return normals(level).from(count()); }

 private:
  std::span<const MotionLayout> layouts_;
  std::size_t levels_;
  std::size_t parts_;
  Source* source_;
  std::vector<Brownian> coarse_;
  std::vector<std::size_t> fine_draws_;
  RowBuffer buffer_;
};

/// The log of one uniform for each step, from which the extreme of a Brownian bridge over that step
/// is drawn. A step that is cut builds its uniform from those of its parts, so that all grids have
/// similar extremes.
class Excursions {
 public:
  Excursions(const Dimensions& dimensions, std::size_t levels, std::size_t parts, Source& source,
             std::size_t max_width);

  void start_block() { draws_ = 0; }
  /// Draws the uniform of a step that is not cut.
  void draw(std::size_t level);
  void absorb_part(std::size_t level, std::size_t part);

  [[nodiscard]] Rows logs(std::size_t level) const {
    return buffer_.rows(source_->width()).from(1 + level);
  }

 private:
  const Dimensions* dimensions_;
  std::size_t parts_;
  Source* source_;
  std::size_t draws_{};
  RowBuffer buffer_;  // A spare row, and then one for each level.
};

}  // namespace heston_rg::detail
