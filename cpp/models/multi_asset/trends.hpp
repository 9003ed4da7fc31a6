// The normals that a matched step needs beside the increments of its Brownian motions: the trend of
// each motion within the step, and one normal for the extremes of each asset. Those of a step that
// is cut are built up from its parts.
#pragma once

#include "paper/term.hpp"
#include "random/motions.hpp"

namespace heston_rg::detail {

class Trends {
 public:
  Trends(const Motions& motions, const Term& term, std::size_t excursions, Source& source,
         std::size_t max_width)
      : motions_(&motions),
        parts_(term.parts()),
        excursions_(excursions),
        source_(&source),
        buffer_(term.levels() * (motions.count() + excursions), max_width) {}

  /// Draws those of a step that is not cut.
  void draw(std::size_t level);
  void open(std::size_t level);
  void absorb_part(std::size_t level, std::size_t part);

  /// Mode 0 is the increment, and mode 1 the trend. There is a row for each motion.
  [[nodiscard]] Rows normals(std::size_t level, std::size_t mode) const {
    return mode == 0 ? motions_->normals(level)
                     : buffer_.rows(source_->width()).from(level * rows());
  }
  [[nodiscard]] Rows excursions(std::size_t level) const {
    return normals(level, 1).from(motions_->count());
  }

 private:
  [[nodiscard]] std::size_t rows() const { return motions_->count() + excursions_; }

  const Motions* motions_;
  std::size_t parts_;
  std::size_t excursions_;
  Source* source_;
  RowBuffer buffer_;
};

}  // namespace heston_rg::detail
